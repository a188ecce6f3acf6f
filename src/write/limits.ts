// The limits that a migration can change unseen by any result: NOT NULL, labels and character sets.
import type { Session } from '../connection/session';
import type { Column, Table } from '../connection/table';
import { capacityOn } from '../dialect/capacity';
import type { Limit } from '../dialect/capacity-common';
import { normalize, Unfit } from '../dialect/values';
import { REQUIRED } from '../errors';
import { bindingOf, type Values } from './encode';
import { refusal, type Failure } from './validation/failure';

/** What one row is to be given. */
export interface Proposal {
  readonly isNew: boolean;
  /** `undefined` for a column that is not written. */
  given(column: Column): unknown;
  /** Whether something is yet to give the column a value. */
  isFilled?(column: Column): boolean;
}

interface Constraints {
  readonly required: readonly Column[];
  readonly repertoires: ReadonlyMap<Column, Limit>;
}

const known = new WeakMap<Table, Constraints>();

export function proposalOf(table: Table, values: Values, isNew: boolean): Proposal {
  return { isNew, given: ({ name }) => values.get(table.column(name) as Column) };
}

/**
 * Refuses the rows that the database might store as something else. `encode` refuses all other unfit values.
 *
 * @returns Whether a `NOT NULL` column lacks a value. That is left to the database, where a trigger may fill it in.
 */
export async function enforceLimits(session: Session, table: Table, rows: readonly Proposal[]): Promise<boolean> {
  const { missing, isForeign } = breachesOf(table, rows);
  if (!isForeign && missing.size === 0) return false;
  const wouldPass =
    isForeign ||
    [...missing].some(({ nullable }) => nullable) ||
    (await capacityOn(table.dialect).makesUp?.((each) => session.run(each), [...missing]));
  if (!wouldPass) return true;
  const current = await reread(session, table);
  if (current !== table) return enforceLimits(session, current, rows);
  throw refusal(table.name, rows.map((row) => failuresOf(table, row)).find(({ length }) => length > 0) ?? []);
}

function breachesOf(table: Table, rows: readonly Proposal[]): { missing: Set<Column>; isForeign: boolean } {
  const { required, repertoires } = constraintsOf(table);
  const limited = [...repertoires.keys()];
  const missing = new Set<Column>();
  let isForeign = false;
  for (const row of rows) {
    for (const column of required) if (lacks(row, column)) missing.add(column);
    for (const column of limited) if (foreignIn(table, column, row.given(column))) isForeign = true;
  }
  return { missing, isForeign };
}

/** Every limit of the table that a row breaks. */
export function failuresOf(table: Table, row: Proposal): Failure[] {
  return table.columns.flatMap((column): Failure[] => {
    if (column.generated) return [];
    const path = [column.field];
    if (isRequired(table, column) && lacks(row, column))
      return [{ path, message: REQUIRED, missing: { table: table.info.name, field: column.field } }];
    const message = misfitOf(table, column, row.given(column));
    return message ? [{ path, message }] : [];
  });
}

/** Why a column cannot hold a value, if it cannot. */
export function misfitOf(table: Table, column: Column, value: unknown): string | undefined {
  if (value === undefined || column.generated) return undefined;
  const binding = bindingOf(table, column, value);
  return binding instanceof Unfit ? binding.reason : foreignIn(table, column, value);
}

/** Whether `enforceLimits` would have anything to say about a value that an update gives. */
export function breaksLimit(table: Table, column: Column, value: unknown): boolean {
  return value === null ? isRequired(table, column) : foreignIn(table, column, value) !== undefined;
}

/** Whether only `reread` could show that the limit behind a failure has been lifted. */
export function isUnseen(table: Table, { path, missing }: Failure): boolean {
  const column = table.mustColumn(path[0]);
  const { labels } = column.type.element ?? column.type;
  return Boolean(missing ?? labels) || constraintsOf(table).repertoires.has(column);
}

/** The table as the database has it now, its constraints included. */
export async function reread(session: Session, table: Table): Promise<Table> {
  const { dialect, names, catalog } = session.database;
  const info = await dialect.introspect((statement) => session.run(statement), names.table(table.name));
  const spelt = ({ columns }: Table['info']): string =>
    JSON.stringify(columns, (_, value) => (typeof value === 'bigint' ? String(value) : value));
  if (!info || spelt(info) === spelt(table.info)) return table;
  catalog.forget(table);
  return session.table(table.name);
}

/** Not every database refuses a null in a primary key, and such a row could not be found again. */
function isRequired({ info }: Table, { nullable, name }: Column): boolean {
  return !nullable || info.primaryKey.includes(name);
}

function lacks(row: Proposal, column: Column): boolean {
  const value = row.given(column);
  const isAbsent = value === undefined && row.isNew && column.defaultSql === undefined && !column.autoIncrement;
  return (isAbsent || (value === null && !(row.isNew && column.autoIncrement))) && !row.isFilled?.(column);
}

function foreignIn(table: Table, column: Column, value: unknown): string | undefined {
  const limit = constraintsOf(table).repertoires.get(column);
  if (!limit || value === undefined || value === null) return undefined;
  const normal = normalize(column.type, value);
  return normal instanceof Unfit ? undefined : limit(normal as never);
}

function constraintsOf(table: Table): Constraints {
  let constraints = known.get(table);
  if (!constraints) {
    const written = table.columns.filter(({ generated }) => !generated);
    const repertoires = written.flatMap((column) => {
      const limit = capacityOn(table.dialect).repertoire?.(column);
      return limit ? [[column, limit] as const] : [];
    });
    constraints = {
      required: written.filter((column) => isRequired(table, column)),
      repertoires: new Map(repertoires),
    };
    known.set(table, constraints);
  }
  return constraints;
}
