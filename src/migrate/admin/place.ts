import type { FoundConfig } from '../../connection/config';
import type { Database } from '../../connection/database';
import { adminOn, type ConnectionSettings, type FileAdmin, type ServerAdmin } from '../../dialect/admin';
import type { Dialect } from '../../dialect/dialect';
import { UsageError } from '../../errors';
import { withTarget } from '../target';

interface Known {
  /** Its `connection` is an object, unless it has a pool of the user's own. */
  readonly found: FoundConfig;
  readonly label: string;
  readonly dialect: Dialect;
}

export interface OnServer extends Known {
  readonly admin: ServerAdmin;
  /** There is none if the configuration leaves it to the driver. */
  readonly name: string | undefined;
}

export interface InFile extends Known {
  readonly admin: FileAdmin;
  readonly path: string | undefined;
}

/** What is known of a database without connecting to it, so it need not exist. */
export type Place = OnServer | InFile;

export function isFile(place: Place): place is InFile {
  return place.admin.isFile;
}

export async function placeOf(given: FoundConfig): Promise<Place> {
  const found = await resolved(given);
  return withTarget({ ...found, wait: undefined }, async ({ database: { knex, dialect, label } }) => {
    const admin = adminOn(dialect);
    if (admin.isFile) return { found, label, dialect, admin, path: admin.pathOf(knex) };
    const { client, connection } = knex.client.config;
    if (!connection) return { found, label, dialect, admin, name: undefined };
    return {
      found: { ...found, source: { ...found.source, client, connection: copyOf(connection) } },
      label,
      dialect,
      admin,
      name: label.endsWith('/') ? undefined : admin.address(knex).database,
    };
  });
}

/** The configuration for another database on the same server. */
export function beside({ found, admin }: OnServer, name: string): FoundConfig {
  const connection = admin.withDatabase(settingsOf(found), name);
  return { ...found, source: { ...found.source, connection } as FoundConfig['source'] };
}

export function settingsOf({ source, origin }: FoundConfig): ConnectionSettings {
  if (source.connection) return source.connection as ConnectionSettings;
  throw new UsageError(
    `${origin} gives a "connectionPool", whose address Klein cannot read. Give the database as --url.`,
  );
}

/** Whether a server has the database. A server that cannot be asked is an error. */
export function exists({ found }: OnServer): Promise<boolean> {
  return withTarget(found, ({ database }) => connects(database));
}

/** Runs `work` on a connection to the server that is not to the database itself. */
export async function fromLobby<T>(place: OnServer, work: (lobby: Database) => Promise<T>): Promise<T> {
  const { admin } = place;
  for (const name of admin.lobbies) {
    const { source, ...found } = beside(place, name);
    // The user's own setup is for the application's database, and one connection keeps a session's settings.
    const lobby = { ...found, source: { ...source, searchPath: undefined, pool: { max: 1 } } };
    const done = await withTarget(lobby, async ({ database }) =>
      (await connects(database)) ? { result: await work(database) } : undefined,
    );
    if (done) return done.result;
  }
  throw new UsageError(`The server of ${place.label} has no database ${admin.lobbies.join(' or ')} to work from.`);
}

async function connects(database: Database): Promise<boolean> {
  try {
    database.release(await database.acquire());
    return true;
  } catch (error) {
    if (database.dialect.explain(Object(Object(error).cause)).isUnknownDatabase) return false;
    throw error;
  }
}

async function resolved(found: FoundConfig): Promise<FoundConfig> {
  const { connection } = found.source;
  if (typeof connection !== 'function') return found;
  const settings = copyOf(await connection());
  delete settings.expirationChecker;
  return { ...found, source: { ...found.source, connection: settings } as FoundConfig['source'] };
}

/** knex makes a password a property that is not enumerable. */
function copyOf(settings: object): ConnectionSettings {
  return { ...settings, ...('password' in settings && { password: settings.password }) };
}
