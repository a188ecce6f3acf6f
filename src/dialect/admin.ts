import type { Knex } from 'knex';
import type { Dialect } from './dialect';
import { mysqlAdmin } from './mysql/admin';
import { postgresAdmin } from './postgres/admin';
import { sqliteAdmin } from './sqlite/admin';
import type { SslOptions } from './transport';

/** knex's `connection`, as an object. */
export type ConnectionSettings = Record<string, unknown>;

/** Where a driver connects, after its defaults and the variables that it reads. */
export interface Address {
  readonly host: string;
  readonly port: number;
  /** Takes the place of the host and the port. */
  readonly socket?: string;
  readonly user?: string;
  readonly password?: string | (() => string | Promise<string>);
  readonly database?: string;
  readonly ssl?: SslOptions;
  /** Variables that give the server's own client the driver's other settings. */
  readonly env?: NodeJS.ProcessEnv;
}

/** An address as a program takes it. */
export interface Login extends Omit<Address, 'password' | 'ssl'> {
  readonly password?: string;
  /** `ca`, `cert` and `key` are paths. */
  readonly tls?: { ca: string; cert?: string; key?: string; checks: 'nothing' | 'issuer' | 'identity' };
}

/** One way to start a database's own client. No password is among its arguments, which any user can read. */
export interface Program {
  readonly command: string;
  readonly args: readonly string[];
  /** `undefined` unsets a variable. */
  readonly env?: NodeJS.ProcessEnv;
}

export interface ServerAdmin {
  readonly isFile: false;
  /** Databases to connect to while another is made or dropped. The first that exists is used. */
  readonly lobbies: readonly string[];
  /** The server's own databases. */
  readonly reserved: readonly string[];
  readonly schemasAreDatabases: boolean;
  /** Whether a schema's name has a meaning of its own to the server. */
  isReservedSchema(name: string): boolean;

  address(knex: Knex): Address;
  /** The same settings, for another database on the server. */
  withDatabase(settings: ConnectionSettings, name: string): ConnectionSettings;

  /** These two read a driver's error. */
  isStarting(error: unknown): boolean;
  isDuplicate(error: unknown): boolean;

  /** These take a quoted name. */
  create(database: string): string;
  drop(database: string): string[];
  /** Selects a row unless the user could drop a database, but not make it again. */
  readonly mayCreate: string;
  readonly extensions?: {
    /** Selects each one's name, and its version if it is installed. */
    readonly list: string;
    install(extension: string): string;
  };

  /** What the client expects a socket for that port to be called. */
  socketName(port: number): string;
  /** The first that is installed is used. */
  clients(login: Login): Program[];
}

export interface FileAdmin {
  readonly isFile: true;
  /** There is none for a database in memory. */
  pathOf(knex: Knex): string | undefined;
  /** Deletes the database and the files that belong to it. */
  drop(path: string): void;
  clients(path: string): Program[];
}

const byId = { postgres: postgresAdmin, mysql: mysqlAdmin, sqlite: sqliteAdmin };

/** What differs between databases in making, dropping and reaching them. */
export function adminOn(dialect: Dialect): ServerAdmin | FileAdmin {
  return byId[dialect.id];
}
