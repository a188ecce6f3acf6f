import { camelize, pluralize, singularize } from 'inflection';
import { didYouMean, quoted, UsageError } from '../../errors';
import { assertOptions, type Options } from '../options';
import { key, literal } from './code';
import { typeOfReference } from './column';
import { declaredTables } from './declared';
import { existingTable, type Existing } from './existing';
import { checkedName, snakeCase, tableNameOf, type Field } from './fields';
import { creation, generate, type Job } from './generate';
import { migrationFile } from './migration-file';
import { addColumns, createJoinTable } from './steps';
import type { NewFile, Written } from './write-files';

const KINDS = ['one-to-many', 'many-to-one', 'one-to-one', 'many-to-many'] as const;

export interface RelationOptions extends Options {
  /** Is read from the first table to the second. */
  readonly kind: (typeof KINDS)[number];
  /** What the key's column is named after, such as `author`. In a join table, that of the second table. */
  readonly as?: string;
  /** Writes the migration even if an earlier one adds the same. */
  readonly force?: boolean;
}

/** A line for the `relations` of a table's model. */
export interface RelationLine {
  readonly table: string;
  readonly line: string;
}

interface Side extends Existing {
  readonly table: string;
}

interface Plan {
  readonly file: NewFile;
  readonly relations: RelationLine[];
}

/** Writes the migration that relates two tables, and gives the lines for their models. */
export async function generateRelation(
  first: string,
  second: string,
  options: RelationOptions,
): Promise<Written & { relations: RelationLine[] }> {
  assertOptions('generateRelation', options, ['kind', 'as', 'force']);
  const { kind, as } = options;
  if (!KINDS.includes(kind)) throw new UsageError(`The kind of a relation is one of: ${KINDS.join(', ')}.`);
  const role = as === undefined ? undefined : checkedName('field', as).replace(/(?<=.)(Id|_id)$/, '');
  let relations: RelationLine[] = [];
  const written = await generate(options, async (job) => {
    const [one, other] = [await sideOf(job, first), await sideOf(job, second)];
    const [parent, child] = kind === 'many-to-one' ? [other, one] : [one, other];
    const plan = kind === 'many-to-many' ? joined(job, one, other, role) : direct(job, parent, child, kind, role);
    relations = plan.relations;
    return [plan.file];
  });
  return { ...written, relations };
}

async function sideOf({ settings, options }: Job, given: string): Promise<Side> {
  const name = checkedName('table', given.trim().replace(/[- ]/g, '_'));
  for (const table of new Set([name, tableNameOf(name)])) {
    const existing = await existingTable(settings, options, table);
    if (existing) return { ...existing, table };
  }
  const hint = didYouMean(name, [...declaredTables(settings).keys()]);
  throw new UsageError(
    `No table ${quoted(given)} is known from the migrations or the database.` +
      (hint || ' Generate its model first, or run "klein db migrate".'),
  );
}

function direct(job: Job, parent: Side, child: Side, kind: RelationOptions['kind'], as: string | undefined): Plan {
  const isToOne = kind === 'one-to-one';
  const isSelf = parent.table === child.table;
  const role = camelCase(as ?? (isSelf ? 'parent' : singularize(parent.table)));
  const field = { ...keyTo(job, parent, role, child.fields), unique: isToOne, index: !isToOne };
  const taken = child.fields.find(({ name }) => [field.name, role].map(snakeCase).includes(snakeCase(name)));
  if (taken && !job.options.force) {
    throw new UsageError(`${child.table} has a column ${taken.name} already. Name the new key with --as NAME.`);
  }

  const inflect = isToOne ? singularize : pluralize;
  const isOneOfSeveral = isSelf || child.fields.some(({ references }) => references?.table === parent.table);
  const plain = inflect(snakeCase(child.table));
  const inverse = isSelf && role === 'parent' ? inflect('child') : isOneOfSeveral ? `${role}_${plain}` : plain;
  const keys = { foreignKey: field.name };
  const name = `add-${snakeCase(role)}-to-${snakeCase(child.table)}`.replaceAll('_', '-');
  return {
    file: migrationFile(job.settings, name, addColumns(child.table, [field])),
    relations: [
      lineFor(parent, inverse, isToOne ? 'hasOne' : 'hasMany', child, keys),
      lineFor(child, role, 'belongsTo', parent, keys),
    ],
  };
}

function joined(job: Job, first: Side, second: Side, as: string | undefined): Plan {
  const [near, far] = [singularize(first.table), as ?? singularize(second.table)].map(camelCase);
  if (near === far) throw new UsageError(`Both keys would be named after ${near}. Name the second with --as NAME.`);
  const fields = [...first.fields, ...second.fields];
  const keys = [
    { ...keyTo(job, first, near, fields), required: true },
    // The primary key serves as the index of the first.
    { ...keyTo(job, second, far, fields), required: true, index: true },
  ];
  const others = as ? pluralize(snakeCase(as)) : second.table;
  const through = checkedName('table', [first.table, others].sort().join('_'));
  const [own, other] = keys.map(({ name }) => name);
  const inverse = pluralize(snakeCase(first.table));
  return {
    file: creation(job, through, createJoinTable(through, keys)),
    relations: [
      lineFor(first, pluralize(far), 'hasAndBelongsToMany', second, { through, primaryKey: own, foreignKey: other }),
      lineFor(second, as ? `${far}_${inverse}` : inverse, 'hasAndBelongsToMany', first, {
        through,
        primaryKey: other,
        foreignKey: own,
      }),
    ],
  };
}

/** A column that points at `target`, spelt as those `beside` it are. */
function keyTo({ isSnakeCase }: Job, target: Side, role: string, beside: readonly Field[]): Field {
  if (!target.key) {
    throw new UsageError(
      `No primary key of one column is known for ${target.table}, so nothing can point at it. ` +
        'If a pending migration makes one, run "klein db migrate" first.',
    );
  }
  const isSnake = isSnakeCase || beside.some(({ name }) => /_(id|at)$/.test(name));
  const { type, args, unsigned } = typeOfReference(target.key);
  return {
    name: checkedName('field', isSnake ? `${snakeCase(role)}_id` : `${role}Id`),
    type,
    args,
    unsigned,
    references: { relation: role, table: target.table, column: target.key.name },
  };
}

function lineFor(owner: Side, name: string, kind: string, { table }: Side, keys: object): RelationLine {
  const one = singularize(table);
  const noun = /^(belongsTo|hasOne)$/.test(kind) && pluralize(one) === table ? one : table;
  const definition = { [kind]: noun, table: pluralize(noun) === table ? undefined : table, ...keys };
  return { table: owner.table, line: `${key(camelCase(name))}: ${literal(definition)},` };
}

function camelCase(name: string): string {
  return camelize(snakeCase(name), true);
}
