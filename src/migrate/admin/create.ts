import { existsSync } from 'node:fs';
import { findConfig, findMirror } from '../../connection/config';
import type { Database } from '../../connection/database';
import { mustHaveSchemas } from '../../connection/schema-name';
import type { ServerAdmin } from '../../dialect/admin';
import { KleinError, UsageError } from '../../errors';
import { assertOptions, type Options } from '../options';
import { readSettings } from '../settings';
import { withTarget } from '../target';
import { exists, fromLobby, isFile, placeOf, type InFile, type OnServer, type Place } from './place';

export interface Created {
  /** The database, without a password. */
  readonly database: string;
  /** `false` if it was there already. */
  readonly created: boolean;
}

/** Makes the database, and the test database, unless they exist. */
export async function create(options: Options = {}): Promise<Created[]> {
  assertOptions('create', options, []);
  const { schemaName } = readSettings(options.env).knex;
  const results: Created[] = [];
  for (const place of await placesOf(options)) {
    const created = await createAt(place, schemaName);
    options.log?.(created ? `Created ${place.label}` : `${place.label} exists already`);
    results.push({ database: place.label, created });
  }
  return results;
}

/** The database, and then the test database if that is kept in step with it. */
export async function placesOf(options: Options): Promise<Place[]> {
  const main = await placeOf(findConfig(options));
  const mirror = findMirror(options);
  const test = mirror && (await placeOf(mirror));
  return test && test.label !== main.label ? [main, test] : [main];
}

/** Tells whether it made the database. A new one also gets the schemas that its tables and its state are to go in. */
export async function createAt(place: Place, stateSchema: string | undefined): Promise<boolean> {
  if (isFile(place)) {
    if (existsSync(pathOf(place))) return false;
    await withTarget(place.found, async ({ database }) => database.release(await database.acquire()));
    return true;
  }
  const { admin, dialect, found } = place;
  const name = nameOf(place);
  if (await exists(place)) return false;
  const sql = admin.create(dialect.quote(name));
  if (!(await fromLobby(place, (lobby) => made(lobby, admin, sql, place.label)))) return false;
  if (admin.schemasAreDatabases) return true;
  const first = [found.source.searchPath ?? []].flat().find((schema) => schema !== '$user');
  for (const schema of new Set([first, stateSchema])) if (schema) await createSchemaAt(place, schema);
  return true;
}

/** Tells whether it made the schema. */
export function createSchemaAt(place: OnServer, schema: string): Promise<boolean> {
  return withTarget(place.found, async ({ database }) => {
    // Asked first, because even "if not exists" needs the right to create one.
    if (await hasSchema(database, schema)) return false;
    const sql = `create schema ${database.dialect.quote(schema)}`;
    return made(database, place.admin, sql, `the schema ${schema} in ${place.label}`);
  });
}

export async function hasSchema(database: Database, schema: string): Promise<boolean> {
  const session = database.session();
  return (await mustHaveSchemas(database.dialect).tableNames((sql) => session.run(sql), schema)) !== undefined;
}

/** Runs a statement that makes something, and tells whether it was the first to. */
export async function made(database: Database, admin: ServerAdmin, sql: string, what: string): Promise<boolean> {
  try {
    await database.session().run({ sql, bindings: [] });
    return true;
  } catch (error) {
    if (admin.isDuplicate(Object(error).cause)) return false;
    throw refused(`create ${what}`, error);
  }
}

/** These statements bind no values, so the server's whole message can be shown. */
export function refused(what: string, error: unknown): unknown {
  const { code, cause } = Object(error);
  if (code !== 'DATABASE' && code !== 'LOCKED') return error;
  const advice =
    code === 'LOCKED' ? 'End the transactions that are open on it, and run this again' : "Check this user's privileges";
  return new KleinError(`Cannot ${what}: ${Object(cause).message}. ${advice}.`, { code, cause });
}

export function nameOf({ name, label, dialect, found }: OnServer): string {
  if (!name) throw new UsageError(`${label}, from ${found.origin}, names no database. Add its name after the host.`);
  const { longestName } = mustHaveSchemas(dialect);
  if (Buffer.byteLength(name) <= longestName) return name;
  throw new UsageError(`The name of a database can have at most ${longestName} bytes. Shorten that of ${label}.`);
}

export function pathOf({ path, label }: InFile): string {
  if (path) return path;
  throw new UsageError(`${label} lasts only as long as its connection. Give the path of a file.`);
}
