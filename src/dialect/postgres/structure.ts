import type { Action, ColumnStructure, ForeignKeyStructure, IndexStructure, TableStructure } from '../structure';
import { phrases, present, sameList } from '../structure-common';
import type { ReadStructures } from '../structures';
import { labelsOfCheck } from './enums';
import { TABLES } from './structure-sql';

interface ColumnRow {
  name: string;
  sqlType: string;
  nullable: boolean;
  /** The default, or what a generated column is computed from. */
  expression: string | null;
  identity: '' | 'a' | 'd';
  generated: '' | 's' | 'v';
  /** These four are about the elements of an array. */
  typeKind: string;
  typeName: string;
  isProvided: boolean;
  labels: string[] | null;
  collation: string | null;
  hasComment: boolean;
  isSerial: boolean;
  countsOddly: boolean | null;
}

interface IndexRow {
  name: string;
  unique: boolean;
  /** That of its constraint: primary, unique or exclusion. */
  kind: 'p' | 'u' | 'x' | null;
  isDeferrable: boolean | null;
  columns: string[];
  options: number[];
  nullsNotDistinct: boolean | null;
  where: string | null;
  method: string;
  hasExpression: boolean;
  isCovering: boolean;
  isValid: boolean;
  hasSettings: boolean;
  comparesOddly: boolean;
}

interface ForeignKeyRow extends Pick<ForeignKeyStructure, 'name' | 'columns' | 'table' | 'references'> {
  onDelete: string;
  onUpdate: string;
  isDeferrable: boolean;
  matchesFully: boolean;
  isValid: boolean;
  setsSome: boolean;
}

interface CheckRow {
  name: string;
  sql: string;
  /** With every pair of parentheses. */
  fullSql: string;
  columns: string[];
  isValid: boolean;
}

type Parts = [ColumnRow[], IndexRow[], ForeignKeyRow[], CheckRow[], { phrase: string }[]];

const ACTIONS: Record<string, Action> = {
  a: 'no action',
  r: 'restrict',
  c: 'cascade',
  n: 'set null',
  d: 'set default',
};
const IDENTITIES = { '': undefined, a: 'identity always', d: 'identity' } as const;

/** An index's options for a column. Any other puts nulls at the unusual end. */
const ASCENDING = 0;
const DESCENDING = 3;

export const structures: ReadStructures = async (run, schema, names) => {
  const { rows } = await run({ sql: TABLES, bindings: [schema ?? null, names ? JSON.stringify(names) : null] });
  return (rows as string[][]).map(([name, ...parts]) => toTable(name, parts.map((json) => JSON.parse(json)) as Parts));
};

function toTable(name: string, [columns, indexes, foreignKeys, checks, others]: Parts): TableStructure {
  const primary = indexes.find(({ kind }) => kind === 'p');
  const valueChecks = columns.map((column) => checks.find((check) => holdsValues(check, column)));
  return {
    name,
    columns: columns.map((column, index) => toColumn(column, valueChecks[index])),
    ...present({ primaryKey: primary && { name: primary.name, columns: primary.columns } }),
    indexes: indexes.filter((index) => index !== primary && !oddity(index)).map(toIndex),
    foreignKeys: foreignKeys.map(toForeignKey),
    checks: checks.filter((check) => !valueChecks.includes(check)).map(({ name, sql }) => ({ name, sql })),
    unsupported: [
      ...columns.flatMap(unsupportedOfColumn),
      ...indexes.flatMap(unsupportedOfIndex),
      ...foreignKeys.flatMap(unsupportedOfForeignKey),
      ...checks.flatMap((check) => phrases(!check.isValid && `the "not valid" of the check ${check.name}`)),
      ...others.map(({ phrase }) => phrase),
    ],
  };
}

function holdsValues({ columns, isValid, fullSql }: CheckRow, column: ColumnRow): boolean {
  return isValid && sameList(columns, [column.name]) && labelsOfCheck(fullSql) !== undefined;
}

function toColumn(row: ColumnRow, check: CheckRow | undefined): ColumnStructure {
  const { name, sqlType, nullable, expression, generated, isSerial } = row;
  const isEnum = row.typeKind === 'e';
  return {
    name,
    sqlType,
    nullable,
    ...present({
      defaultSql: !generated && !isSerial && !/^NULL::[^']*$/.test(expression ?? '') && expression,
      autoIncrement: isSerial ? ('counter' as const) : IDENTITIES[row.identity],
      values: isEnum ? row.labels : check && labelsOfCheck(check.fullSql),
      enumType: isEnum && row.typeName,
      valuesCheck: check?.name,
      collation: row.collation,
      generated: generated && { sql: expression as string, stored: generated === 's' },
    }),
  };
}

function toIndex({ name, columns, options, unique, kind, nullsNotDistinct, where }: IndexRow): IndexStructure {
  const descending = columns.filter((_, index) => options[index] === DESCENDING);
  return { name, columns, unique, ...present({ descending, isConstraint: kind === 'u', nullsNotDistinct, where }) };
}

function toForeignKey({ name, columns, table, references, onDelete, onUpdate }: ForeignKeyRow): ForeignKeyStructure {
  return { name, columns, table, references, onDelete: ACTIONS[onDelete], onUpdate: ACTIONS[onUpdate] };
}

/** Says what an index is, if an `IndexStructure` cannot. */
function oddity(row: IndexRow): string | undefined {
  const { name } = row;
  return phrases(
    row.kind === 'x' && `the exclusion constraint ${name}`,
    !row.isValid && `the invalid index ${name}`,
    row.hasExpression && `the expression index ${name}`,
    row.method !== 'btree' && `the ${row.method} index ${name}`,
    row.isCovering && `the covering index ${name}`,
    row.comparesOddly && `the index ${name}, which has an operator class or a collation`,
    row.options.some((each) => each !== ASCENDING && each !== DESCENDING) && `the index ${name}, which places nulls`,
  )[0];
}

function unsupportedOfColumn(row: ColumnRow): string[] {
  const { name, typeKind, isSerial } = row;
  const isOwnType = !row.isProvided && (typeKind !== 'e' || !row.labels);
  return phrases(
    isOwnType &&
      `the definition of the ${typeKind === 'd' ? 'domain' : 'type'} ${row.typeName}, for the column ${name}`,
    !isSerial && row.expression?.includes('nextval(') && `the sequence in the default of the column ${name}`,
    row.countsOddly && `the options of the sequence of the column ${name}`,
    row.hasComment && `the comment on the column ${name}`,
  );
}

function unsupportedOfIndex(row: IndexRow): string[] {
  return phrases(
    oddity(row),
    row.isDeferrable && `the "deferrable" of the constraint ${row.name}`,
    row.hasSettings && `the storage parameters of the index ${row.name}`,
  );
}

function unsupportedOfForeignKey(row: ForeignKeyRow): string[] {
  return phrases(
    row.isDeferrable && '"deferrable"',
    row.matchesFully && '"match full"',
    !row.isValid && '"not valid"',
    row.setsSome && 'list of columns in "on delete"',
  ).map((clause) => `the ${clause} of the foreign key ${row.name}`);
}
