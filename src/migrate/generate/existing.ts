import { findConfig } from '../../connection/config';
import type { Table } from '../../connection/table';
import { KleinError } from '../../errors';
import type { Options } from '../options';
import type { Settings } from '../settings';
import { withTarget } from '../target';
import { typeOfColumn } from './column';
import { declaredTables } from './declared';
import { snakeCase, type Field } from './fields';

/** What a project already says about a table. */
export interface Existing {
  readonly fields: readonly Field[];
  readonly key: Field | undefined;
}

/**
 * Reads a table's columns from the text of the migrations, which may not have run yet, and from the database, if it
 * can be reached. Where both know a column the migrations win, because their types hold on every database.
 */
export async function existingTable(
  settings: Settings,
  options: Options,
  table: string,
): Promise<Existing | undefined> {
  const declared = declaredTables(settings).get(table) ?? [];
  const found = await fromDatabase(options, table);
  const stored = found ? storedFields(found) : [];
  const fields = [...new Map([...stored, ...declared].map((field) => [field.name, field])).values()];
  const keyName = found?.info.primaryKey.length === 1 ? found.info.primaryKey[0] : 'id';
  return fields.length > 0 ? { fields, key: fields.find(({ name }) => name === keyName) } : undefined;
}

export function findField<F extends Field>(fields: readonly F[], name: string): F | undefined {
  const wanted = snakeCase(name);
  return (
    fields.find((field) => snakeCase(field.name) === wanted) ??
    fields.find((field) => field.references && snakeCase(field.name) === `${wanted}_id`)
  );
}

function storedFields({ info, dialect }: Table): Field[] {
  return info.columns.map((column) => {
    const key = info.foreignKeys.find(({ columns }) => columns.join() === column.name);
    const references = key && { relation: column.name, table: key.table, column: key.references[0], keyName: key.name };
    const unique = info.uniqueKeys.some(({ columns }) => columns.join() === column.name);
    return {
      name: column.name,
      ...typeOfColumn(column, dialect),
      references,
      unique,
      index: key !== undefined && !unique,
    };
  });
}

async function fromDatabase(options: Options, table: string): Promise<Table | undefined> {
  try {
    const { source, origin } = findConfig(options);
    return await withTarget(
      { source: { ...source, acquireConnectionTimeout: 3000 }, origin },
      async ({ database, isAbsent }) => (isAbsent ? undefined : database.session().findTable(table)),
    );
  } catch (error) {
    if (error instanceof KleinError) return undefined;
    throw error;
  }
}
