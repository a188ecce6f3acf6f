// Finds the rows of a seed that are in the database already.
import type { Session } from '../../connection/session';
import type { Column, Table } from '../../connection/table';
import { ALWAYS, sql } from '../../dialect/fragments';
import { groupBy, type ValueKind } from '../../dialect/schema';
import { amongKeys, type Key } from '../../query/keys';
import type { Row } from '../../record/row-map';
import { mostKeys } from '../../write/batch';
import { uniqueKeysOf } from '../../write/unique';
import { identityText, keyIn } from './compare';
import { seedFailure, type Seeded, type SeedRow } from './rows';

export interface Match {
  readonly stored: Row;
  /** The unique key that told, if one did. */
  readonly by?: readonly Column[];
}

/** Every database compares these exactly. */
const SEARCHABLE: ValueKind[] = ['integer', 'bigint', 'uuid', 'text', 'date'];

/** A row is known by its primary key, else by another unique key, and if it gives neither, by all its values. */
export async function findStored(session: Session, seeded: Seeded): Promise<Map<SeedRow, Match>> {
  const { table, rows } = seeded;
  const keys = uniqueKeysOf(table);
  const matches = new Map<SeedRow, Match>();
  const claimed = new Set<string>();
  const claim = (stored: Row): boolean => {
    const names = keys.flatMap((columns, index) => {
      const key = cellsOf(stored, columns);
      return key.includes(null) ? [] : [index + identityText(columns, key)];
    });
    return names.length === 0 || (!claimed.has(names[0]) && Boolean(claimed.add(names[0])));
  };

  for (const by of keys) {
    const open = new Map([...byKey(rows, by)].filter(([, row]) => !matches.has(row)));
    const wanted = [...open.values()].map((row) => keyIn(row, by) as Key);
    for (const stored of await selectWith(session, table, by, wanted)) {
      const row = open.get(identityText(by, cellsOf(stored, by)));
      if (row && claim(stored)) matches.set(row, { stored, by });
    }
  }

  const keyless = rows.filter((row) => !keys.some((columns) => keyIn(row, columns)));
  const alike = groupBy(keyless, (row) => JSON.stringify(comparedColumns(seeded, row).map(({ name }) => name)));
  // Those that say most choose first, or a row that says less could take the only one that fits them.
  const groups = [...alike.values()].map((group) => ({ group, columns: comparedColumns(seeded, group[0]) }));
  for (const { group, columns } of groups.sort((a, b) => b.columns.length - a.columns.length)) {
    const open = groupBy(group.toReversed(), ({ values }) =>
      identityText(
        columns,
        columns.map((column) => values.get(column)),
      ),
    );
    for (const stored of await candidates(session, table, columns, group)) {
      const waiting = open.get(identityText(columns, cellsOf(stored, columns)));
      if (waiting?.length && claim(stored)) matches.set(waiting.pop() as SeedRow, { stored });
    }
  }
  return matches;
}

/** Those that a row gives, but for its timestamps, which a seed may well set to the time at which it runs. */
export function comparedColumns({ table, automatic }: Seeded, { values }: SeedRow): Column[] {
  return table.columns.filter(
    (column) => values.has(column) && column !== automatic.createdAt && column !== automatic.updatedAt,
  );
}

export function cellsOf(stored: Row, columns: readonly Column[]): Key {
  return columns.map(({ field }) => stored.get(field));
}

/** The rows that have one of `keys`. */
export async function selectWith(
  session: Session,
  table: Table,
  columns: readonly Column[],
  keys: readonly Key[],
): Promise<Row[]> {
  const distinct = [...new Map(keys.map((key) => [identityText(columns, key), key])).values()];
  const most = mostKeys(table, columns);
  const found: Row[][] = [];
  for (let start = 0; start < distinct.length; start += most) {
    found.push(await select(session, table, amongKeys(table, columns, distinct.slice(start, start + most))));
  }
  return found.flat();
}

async function select(session: Session, table: Table, where = ALWAYS): Promise<Row[]> {
  return session.records(table, await session.run(sql`select * from ${table.sql} where ${where}`, table));
}

/** Narrows the search by the column that tells most of the rows apart. */
function candidates(session: Session, table: Table, columns: Column[], rows: SeedRow[]): Promise<Row[]> {
  const [best] = columns
    .filter((column) => SEARCHABLE.includes(column.type.kind))
    .map((column) => ({ column, values: new Set(rows.map(({ values }) => values.get(column))) }))
    .filter(({ values }) => !values.has(null))
    .sort((a, b) => b.values.size - a.values.size);
  if (!best) return select(session, table);
  const keys = [...best.values].map((value) => [value]);
  return selectWith(session, table, [best.column], keys);
}

function byKey(rows: readonly SeedRow[], columns: readonly Column[]): Map<string, SeedRow> {
  const found = new Map<string, SeedRow>();
  for (const row of rows) {
    const key = keyIn(row, columns);
    if (!key) continue;
    const text = identityText(columns, key);
    const first = found.get(text);
    if (first) {
      const fields = columns.map(({ field }) => field).join(' and ');
      throw seedFailure(row.place, `it has the same ${fields} as ${first.place}. Change one, or remove it.`);
    }
    found.set(text, row);
  }
  return found;
}
