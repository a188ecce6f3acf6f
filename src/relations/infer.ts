// Which relations a schema's foreign keys imply. It asks no database and knows no model.
import { pluralize, singularize } from 'inflection';
import { groupBy, type TableOutline } from '../dialect/schema';
import type { RelationKind } from './spec';

type ForeignKey = TableOutline['foreignKeys'][number];

/** A relation as its definition would give it, with tables and columns as the database spells them. */
export interface InferredRelation {
  readonly name: string;
  readonly kind: RelationKind;
  /** The table at the other end. */
  readonly table: string;
  /** Columns of the owner for `belongsTo`, of the join table if there is one, else of `table`. */
  readonly foreignKey: readonly string[];
  /** The columns whose values `foreignKey` holds. */
  readonly references: readonly string[];
  readonly through?: string;
  /** The join table's columns for the owner. */
  readonly primaryKey?: readonly string[];
}

/** By table, then by name. A name that has more than one relation is ambiguous. */
export type InferredRelations = ReadonlyMap<string, ReadonlyMap<string, readonly InferredRelation[]>>;

/**
 * Names the relations of each table. No name is that of one of the table's own fields.
 *
 * @param fieldOf A column's name in records, where an identifier mapper makes it another.
 */
export function inferRelations(
  tables: readonly TableOutline[],
  fieldOf: (column: string) => string = (column) => column,
): InferredRelations {
  const found = groupBy(
    tables.flatMap((table) => impliedBy(table, fieldOf)),
    ([owner]) => owner,
  );
  return new Map(
    tables.map((table) => {
      const taken = namesIn(table, fieldOf);
      const own = (found.get(table.name) ?? []).map(([, relation]) => relation).filter(({ name }) => !taken.has(name));
      return [table.name, groupBy(own, ({ name }) => name)];
    }),
  );
}

/** The relations that one table's keys make, each with its owner. */
function impliedBy(table: TableOutline, fieldOf: (column: string) => string): [string, InferredRelation][] {
  // A database lets the same key be declared twice.
  const keys = [...groupBy(table.foreignKeys, (key) => JSON.stringify([key.columns, key.table])).values()].map(
    ([key]) => key,
  );
  const taken = namesIn(table, fieldOf);
  const along = ({ columns, references }: ForeignKey): Pick<InferredRelation, 'foreignKey' | 'references'> => ({
    foreignKey: columns,
    references,
  });
  const relations = keys.flatMap((key): [string, InferredRelation][] => {
    const [kind, inflect] = isUnique(table, key)
      ? (['hasOne', singularize] as const)
      : (['hasMany', pluralize] as const);
    return [
      [table.name, { name: parentName(key, taken), kind: 'belongsTo', table: key.table, ...along(key) }],
      [key.table, { name: tableNoun(table.name, inflect), kind, table: table.name, ...along(key) }],
    ];
  });
  if (!isJoinTable(table, keys)) return relations;
  const across = (near: ForeignKey, far: ForeignKey): [string, InferredRelation] => [
    near.table,
    {
      name: tableNoun(far.table, pluralize),
      kind: 'hasAndBelongsToMany',
      table: far.table,
      through: table.name,
      primaryKey: near.columns,
      ...along(far),
    },
  ];
  return [...relations, across(keys[0], keys[1]), across(keys[1], keys[0])];
}

function namesIn({ columns }: TableOutline, fieldOf: (column: string) => string): Set<string> {
  return new Set(columns.flatMap(({ name }) => [name, fieldOf(name)]));
}

function isUnique({ primaryKey, uniqueKeys }: TableOutline, key: ForeignKey): boolean {
  return [primaryKey, ...uniqueKeys.map(({ columns }) => columns)].some(
    (columns) => columns.length > 0 && columns.every((column) => key.columns.includes(column)),
  );
}

/** Two foreign keys, and at most a key of its own and timestamps besides. */
function isJoinTable({ name, columns, primaryKey }: TableOutline, keys: readonly ForeignKey[]): boolean {
  if (keys.length !== 2 || keys.some((key) => key.table === name)) return false;
  const allowed = new Set([...keys.flatMap((key) => key.columns), ...(primaryKey.length === 1 ? primaryKey : [])]);
  return columns.every((column) => allowed.has(column.name) || /^(id|(created|updated)_?at)$/i.test(column.name));
}

function parentName({ columns, table, references }: ForeignKey, taken: ReadonlySet<string>): string {
  const parent = tableNoun(table, singularize);
  if (columns.length > 1) return parent;
  const words = wordsOf(columns[0]);
  const suffix = [['id'], wordsOf(references[0])].find((each) => words.slice(-each.length).join() === each.join());
  const stem = suffix ? words.slice(0, -suffix.length) : words;
  const name = stem.length === 0 || stem.join('') === `${parent.toLowerCase()}id` ? parent : camelCase(stem);
  return taken.has(name) ? camelCase([...wordsOf(name), ...(name === parent ? ['record'] : wordsOf(parent))]) : name;
}

function tableNoun(table: string, inflect: (word: string) => string): string {
  const words = wordsOf(table.slice(table.indexOf('.') + 1));
  return camelCase(words.map((word, index) => (index === words.length - 1 ? inflect(word) : word)));
}

/** `support_rep_id`, `SupportRepID` and `SUPPORT_REP_ID` have the same words. */
function wordsOf(name: string): string[] {
  return name
    .split(/[^\p{L}\p{M}\p{N}]+|(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/u)
    .filter((word) => word !== '')
    .map((word) => word.toLowerCase());
}

function camelCase(words: readonly string[]): string {
  return words.map((word, index) => (index === 0 ? word : word[0].toUpperCase() + word.slice(1))).join('');
}
