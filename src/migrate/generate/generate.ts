import { basename } from 'node:path';
import { quoted, UsageError } from '../../errors';
import { filesIn } from '../files';
import { assertOptions, type Options } from '../options';
import { proposeMigration } from '../schema/auto';
import { readSettings, type Settings } from '../settings';
import { typeOfReference } from './column';
import { existingTable, findField } from './existing';
import { checkedName, parseFields, snakeCase, tableNameOf, type Field } from './fields';
import { hyphenated, intentOf, type Intent } from './intent';
import { BLANK, migrationFile, sqlMigrationFile } from './migration-file';
import { modelFile } from './model-file';
import {
  addColumns,
  createTable,
  removeColumns,
  renameColumn,
  renameTable,
  withStandardFields,
  type Body,
} from './steps';
import { writeFiles, type NewFile, type Written } from './write-files';

export interface GenerateOptions extends Options {
  /** Each is `name:type:modifier…`. */
  readonly fields?: readonly string[];
  /** Replaces files that exist. */
  readonly force?: boolean;
}

export interface MigrationOptions extends GenerateOptions {
  /** Writes a `.sql` file, whose sections are empty whatever its name. */
  readonly sql?: boolean;
  /** Writes the steps from the database to the models' declarations. It writes no file if there are none. */
  readonly auto?: boolean;
}

export interface Job {
  readonly settings: Settings;
  readonly options: GenerateOptions;
  readonly isSnakeCase: boolean;
  readonly given: readonly Field[];
  readonly warnings: string[];
}

/** Writes a model, and the migration that makes its table. */
export async function generateModel(name: string, options: GenerateOptions = {}): Promise<Written> {
  assertOptions('generateModel', options, ['fields', 'force']);
  return generate(options, async (job) => {
    const table = checkedName('table', tableNameOf(checkedName('table', name.trim().replace(/[- ]/g, '_'))));
    const fields = await withKeyTypes(job, table, withStandardFields(job.given, job.settings));
    return [creation(job, table, createTable(table, fields)), modelFile(job.settings, table, fields)];
  });
}

/** Writes a migration, with the steps that its name asks for. */
export async function generateMigration(given: string, options: MigrationOptions = {}): Promise<Written> {
  assertOptions('generateMigration', options, ['fields', 'force', 'sql', 'auto']);
  return generate(options, async (job) => {
    const name = hyphenated(given);
    if (options.auto) return automatic(job, name, options);
    if (options.sql && job.given.length > 0)
      throw new UsageError(
        'A .sql migration is written empty, so it takes no fields. Leave them out, or leave out --sql.',
      );
    if (options.sql) return [sqlMigrationFile(job.settings, name)];
    const intent = intentOf(
      name,
      job.given.map((field) => field.name),
      job.isSnakeCase,
    );
    const isRename = intent?.verb === 'renameTable' || intent?.verb === 'renameColumn';
    if ((!intent || isRename) && job.given.length > 0) {
      throw new UsageError(
        `The name ${quoted(given)} does not say what to do with the fields. ` +
          'Name it like create-hats, add-age-to-users or remove-age-from-users.',
      );
    }
    if (intent?.verb !== 'create')
      return [migrationFile(job.settings, name, intent ? await change(job, intent) : BLANK)];
    const fields = await withKeyTypes(job, intent.table, withStandardFields(job.given, job.settings));
    return [creation(job, intent.table, createTable(intent.table, fields))];
  });
}

/** Writes the files that `plan` gives, of which the first is a migration. */
export async function generate(options: GenerateOptions, plan: (job: Job) => Promise<NewFile[]>): Promise<Written> {
  const settings = readSettings(options.env);
  const isSnakeCase = Object.values(settings.timestamps).some((name) => name && name.includes('_'));
  const job: Job = {
    settings,
    options,
    isSnakeCase,
    given: parseFields(options.fields ?? [], isSnakeCase),
    warnings: [],
  };
  const earlier = filesIn(settings).map(({ name }) => name);
  const files = await plan(job);
  if (files.length === 0) return { files: [], warnings: job.warnings };
  const name = basename(files[0].path);
  const later = !earlier.includes(name) && earlier.find((each) => each > name);
  if (later) job.warnings.push(`Migrations run in the order of their names, so this one comes before ${later}.`);
  const warnings = [...job.warnings, ...files.flatMap(({ warning }) => warning ?? [])];
  return { files: writeFiles(files, options.force), warnings };
}

async function automatic(
  { settings, given, warnings }: Job,
  name: string,
  options: MigrationOptions,
): Promise<NewFile[]> {
  if (given.length > 0) throw new UsageError('--auto takes its steps from the models. Leave out the fields.');
  if (options.sql) throw new UsageError('--auto writes calls of knex. Leave out --sql.');
  const proposal = await proposeMigration(settings, options);
  warnings.push(...(proposal?.warnings ?? ['The database is as the models declare it, so no migration was written.']));
  return proposal ? [migrationFile(settings, name, { up: proposal.up, down: proposal.down })] : [];
}

async function change(job: Job, intent: Exclude<Intent, { verb: 'create' }>): Promise<Body> {
  const { table } = intent;
  if (intent.verb === 'renameTable') {
    if (!(await existingTable(job.settings, job.options, table))) {
      job.warnings.push(`No table ${table} is known. To rename a column, write rename-OLD-to-NEW-in-TABLE.`);
    }
    return renameTable(table, intent.to);
  }
  if (intent.verb === 'renameColumn') {
    const { fields = [] } = (await existingTable(job.settings, job.options, table)) ?? {};
    const known = fields.find(({ name }) => snakeCase(name) === snakeCase(intent.from));
    if (!known) job.warnings.push(`No column ${table}.${intent.from} is known. Check its name in the migration.`);
    return renameColumn(table, known?.name ?? intent.from, intent.to);
  }
  const fields = [...(await withKeyTypes(job, table, job.given)), ...(await namedOnly(job, intent))];
  if (intent.verb === 'remove') return removeColumns(table, fields);
  for (const { name } of fields.filter(({ required }) => required)) {
    job.warnings.push(`Rows that ${table} has already need a value for ${name}. Add .defaultTo(…) in the migration.`);
  }
  return addColumns(table, fields);
}

/** A second migration that makes the same table could only fail, so it takes the place of the first. */
export function creation({ settings, warnings }: Job, table: string, body: Body): NewFile {
  const earlier = filesIn(settings).find(({ id }) => snakeCase(id.replace(/^\d+[-_]/, '')) === `create_${table}`);
  if (earlier?.name.endsWith('.sql'))
    throw new UsageError(`${earlier.name} makes ${table} already. To write it anew, remove that file.`);
  if (earlier) warnings.push(`If ${earlier.name} has run already, it will not run again until it is rolled back.`);
  return migrationFile(settings, `create-${table.replaceAll('_', '-')}`, body, earlier?.path);
}

/** Gives each foreign key the type of the key that it points at. */
async function withKeyTypes(job: Job, table: string, fields: readonly Field[]): Promise<Field[]> {
  const typed = async ({ references, ...field }: Field): Promise<Field> => {
    if (!references) return field;
    const own = references.table === table ? findField(fields, 'id') : undefined;
    const key = own ?? (await existingTable(job.settings, job.options, references.table))?.key;
    if (!key) {
      job.warnings.push(
        `No migration so far makes the table ${references.table}, which ${field.name} points at. It must be there ` +
          `first, with a uuid id. To point at another table, write ${references.relation}:references:TABLE.`,
      );
      return { ...field, references };
    }
    const { type, args, unsigned } = typeOfReference(key);
    return { ...field, type, args, unsigned, references: { ...references, column: key.name } };
  };
  return Promise.all(fields.map(typed));
}

/** The columns that are in the migration's name, and not among its fields. */
async function namedOnly(
  job: Job,
  intent: { verb: string; table: string; columns: readonly string[] },
): Promise<Field[]> {
  const names = intent.columns.filter((name) => !findField(job.given, name));
  // In add-details-to-users bio:text, the name only describes the fields.
  if (names.length === 0 || (job.given.length > 0 && names.length === intent.columns.length)) return [];
  if (intent.verb === 'add') return parseFields(names, job.isSnakeCase);
  const existing = await existingTable(job.settings, job.options, intent.table);
  return names.map((name) => {
    const field = findField(existing?.fields ?? [], name);
    if (!field)
      job.warnings.push(`The type of ${intent.table}.${name} is not known, so "down" brings it back as a string.`);
    return field ?? parseFields([name], job.isSnakeCase)[0];
  });
}
