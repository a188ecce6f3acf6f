// Checks the rows of seeds against their tables.
import type { Session } from '../../connection/session';
import { tablesCalled } from '../../connection/spelling';
import type { Column, Table } from '../../connection/table';
import { holdsStructures, isScalar, Unfit } from '../../dialect/values';
import { KleinError, quoted, unknownName } from '../../errors';
import { Registry } from '../../model/registry';
import { entriesOf } from '../../record/plain';
import { bindingOf } from '../../write/encode';
import { automaticFields } from '../../write/prepare';
import type { Settings } from '../settings';
import type { Data } from './load';

export interface SeedRow {
  /** `seeds/users.json, row 3` */
  readonly place: string;
  readonly table: Table;
  readonly values: ReadonlyMap<Column, unknown>;
}

/** A table, with the rows that all the files have for it. */
export interface Seeded {
  readonly table: Table;
  readonly rows: SeedRow[];
  /** The columns that a new row need not give. */
  readonly automatic: Record<'uuid' | 'createdAt' | 'updatedAt', Column | undefined>;
}

export function seedFailure(place: string, problem: string, cause?: unknown): KleinError {
  return new KleinError(`${place}: ${problem}`, { code: 'SEED_FAILED', cause });
}

export async function checkedRows(session: Session, settings: Settings, all: readonly Data[]): Promise<Seeded[]> {
  const tables = new Map<string, Seeded>();
  for (const data of all) {
    const found = await tableOf(session, data);
    const seeded = tables.get(found.identity) ?? {
      table: found,
      rows: [],
      automatic: automaticColumns(session, settings, found),
    };
    tables.set(found.identity, seeded);
    data.rows.forEach((row, index) =>
      seeded.rows.push(checkedRow(seeded.table, `${data.place}, row ${index + 1}`, row)),
    );
  }
  return [...tables.values()];
}

async function tableOf(session: Session, { place, names }: Data): Promise<Table> {
  for (const name of names) {
    const table = await session.findTable(name);
    if (table) return table;
  }
  const name = names[names.length - 1];
  const choices = tablesCalled(name, await session.tableNames());
  const table = choices.length === 1 && (await session.findTable(choices[0]));
  if (table) return table;
  throw seedFailure(place, (await session.missingTable(name)).message);
}

function automaticColumns({ database }: Session, { timestamps }: Settings, table: Table): Seeded['automatic'] {
  const usual = automaticFields(new Registry(() => database).mapping(table.name), table);
  const column = (name: string | false | undefined): Column | undefined => (name ? table.column(name) : undefined);
  const stamp = (which: keyof typeof timestamps): Column | undefined =>
    [column(timestamps[which])].find((own) => own?.type.kind === 'timestamp') ?? column(usual[which]);
  return { uuid: column(usual.uuid), createdAt: stamp('createdAt'), updatedAt: stamp('updatedAt') };
}

function checkedRow(table: Table, place: string, row: unknown): SeedRow {
  const entries = entriesOf(row);
  if (!entries) throw seedFailure(place, 'a row must be an object, with a value for each of its fields.');
  const values = new Map<Column, unknown>();
  for (const [name, value] of entries) {
    const column = table.column(name);
    if (!column) {
      const fields = table.columns.map(({ field }) => field);
      throw seedFailure(place, unknownName(table.name, 'column', name, fields));
    }
    const isLeftOut = value === undefined || (value === null && table.info.primaryKey.includes(column.name));
    if (isLeftOut || column.generated) continue;
    if (values.has(column))
      throw seedFailure(place, `${quoted(name)} is a second value for ${column.field}. Keep one.`);
    const binding =
      isScalar(value) || holdsStructures(column.type)
        ? bindingOf(table, column, value)
        : new Unfit('must be a single value');
    if (binding instanceof Unfit) throw seedFailure(place, `${name} ${binding.reason}.`);
    values.set(column, value);
  }
  return { place, table, values };
}
