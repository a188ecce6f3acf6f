import { archivesAmong } from '../archive/format';
import { findConfig } from '../connection/config';
import type { Session } from '../connection/session';
import type { TableInfo } from '../dialect/schema';
import type { CheckStructure, ForeignKeyStructure, IndexStructure, TableStructure } from '../dialect/structure';
import { quoted, UsageError } from '../errors';
import { assertOptions, type Options } from './options';
import { mermaid } from './schema/mermaid';
import { readStructure } from './schema/read';
import { readSettings, type Settings } from './settings';
import { State } from './state';
import { withTarget } from './target';

export interface Version {
  readonly database: string;
  /** The digits at the start of `migration`. */
  readonly version: string | null;
  /** The applied migration that sorts last. */
  readonly migration: string | null;
}

export async function version(options: Options = {}): Promise<Version> {
  assertOptions('version', options, []);
  return withTarget(findConfig(options), async ({ database, isAbsent }) => {
    const applied = isAbsent ? [] : await (await State.find(database, readSettings(options.env))).applied();
    const migration =
      applied
        .map(({ name }) => name)
        .sort()
        .at(-1) ?? null;
    return { database: database.label, version: migration && (/^\d+/.exec(migration)?.[0] ?? migration), migration };
  });
}

export interface TableSchema extends Pick<TableInfo, 'name' | 'primaryKey' | 'uniqueKeys'> {
  readonly columns: { name: string; type: string; nullable: boolean; default: string | null }[];
  readonly foreignKeys: readonly Omit<ForeignKeyStructure, 'spelt'>[];
  /** Without the primary key's. */
  readonly indexes: readonly Omit<IndexStructure, 'isConstraint'>[];
  readonly checks: readonly Omit<CheckStructure, 'column'>[];
  /** The labels of each enum column. */
  readonly enums: readonly { column: string; values: readonly string[] }[];
  /** What else the table has, each as a phrase: `the trigger touch`. */
  readonly other: readonly string[];
}

/** The tables and views of the default schema, but for the migrator's, archives, and any that `tryOut` has made. */
export async function applicationTables(session: Session, { knex }: Settings): Promise<string[]> {
  const own = [knex.tableName, 'schema_migrations', 'knex_migrations'];
  const names = (await session.tableNames()).filter(
    (name) => !own.includes(name.replace(/_(lock|checksums)$/, '')) && !/^klein_trial_[\da-f]{8}$/.test(name),
  );
  const archives = await archivesAmong(session, names);
  return names.filter((name) => !archives.includes(name));
}

/** Describes one table, or all but those of the migrator. */
export async function schema(
  options: Options & { table?: string } = {},
): Promise<{ database: string; tables: TableSchema[] }> {
  assertOptions('schema', options, ['table']);
  return inspecting(options, async (session) => {
    const names = options.table ? [options.table] : await applicationTables(session, readSettings(options.env));
    const infos = await infosOf(session, names);
    const structures = await readStructure(
      session,
      infos.map(({ name }) => name),
    );
    const byName = new Map(structures.map((table) => [table.name, table]));
    return { database: session.database.label, tables: infos.map((info) => toSchema(info, byName.get(info.name))) };
  });
}

/** Draws some tables, or all but those of the migrator, as a Mermaid ER diagram. */
export async function diagram(
  options: Options & { tables?: readonly string[] } = {},
): Promise<{ database: string; diagram: string }> {
  assertOptions('diagram', options, ['tables']);
  return inspecting(options, async (session) => {
    const chosen = (await infosOf(session, options.tables ?? [])).map(({ name }) => name);
    const names = chosen.length > 0 ? chosen : await applicationTables(session, readSettings(options.env));
    const tables = await readStructure(session, names);
    const view = chosen.find((name) => !tables.some((table) => table.name === name));
    if (view) throw new UsageError(`${quoted(view)} is not an ordinary table, so a diagram cannot show it.`);
    return { database: session.database.label, diagram: mermaid(tables) };
  });
}

function inspecting<T>(options: Options, work: (session: Session) => Promise<T>): Promise<T> {
  return withTarget(findConfig(options), async ({ database, isAbsent }) => {
    if (isAbsent) throw new UsageError(`${database.label} does not exist yet. Run "klein db migrate".`);
    return work(database.session());
  });
}

async function infosOf(session: Session, names: readonly string[]): Promise<TableInfo[]> {
  const infos: TableInfo[] = [];
  for (const name of names) infos.push((await session.table(name)).info);
  return infos;
}

/** A view has no structure. */
function toSchema(
  { name, primaryKey, uniqueKeys, columns }: TableInfo,
  structure: TableStructure | undefined,
): TableSchema {
  return {
    name,
    primaryKey,
    uniqueKeys,
    columns: columns.map(({ name, sqlType, nullable, defaultSql }) => ({
      name,
      type: sqlType,
      nullable,
      default: defaultSql ?? null,
    })),
    foreignKeys: structure?.foreignKeys.map(({ spelt: _, ...key }) => key) ?? [],
    indexes: structure?.indexes.map(({ isConstraint: _, ...index }) => index) ?? [],
    checks: structure?.checks.map(({ column: _, ...check }) => check) ?? [],
    enums: structure?.columns.flatMap(({ name, values }) => (values ? [{ column: name, values }] : [])) ?? [],
    other: structure?.unsupported ?? [],
  };
}
