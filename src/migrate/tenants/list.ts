import type { Knex } from 'knex';
import { findConfig, type FoundConfig } from '../../connection/config';
import { loadEnvironment } from '../../connection/environment';
import { loadKnexfile, settingIn, type Knexfile } from '../../connection/knexfile';
import { assertKnown, withConnection, type ServerOptions } from '../../connection/options';
import { anchored, isFileSource } from '../../dialect/files';
import { KleinError, quoted, UsageError } from '../../errors';
import type { Options } from '../options';
import { withTarget } from '../target';

/** A schema of the main database, a database of its own, or a schema in one. Text is a URL or a schema's name. */
export type Tenant = string | TenantSettings;

interface TenantSettings extends Pick<
  ServerOptions,
  'url' | 'client' | 'connection' | 'ssl' | 'tunnel' | 'searchPath'
> {
  /** What the results call it. Default: its schema, else its database. */
  readonly name?: string;
  readonly schema?: string;
}

/** A function is given the main database. */
export type Tenants = readonly Tenant[] | ((knex: Knex) => readonly Tenant[] | PromiseLike<readonly Tenant[]>);

export interface TenantsOptions extends Options {
  /** Default: the knexfile's. */
  readonly tenants?: Tenants;
}

/** A tenant as it is configured. */
export interface Listed extends Pick<TenantSettings, 'name' | 'schema' | 'searchPath'> {
  /** Its own database, or the main one. */
  readonly found: FoundConfig;
  readonly isInMain: boolean;
}

const KEYS = ['name', 'schema', 'url', 'client', 'connection', 'ssl', 'tunnel', 'searchPath'];
const FORMS = 'a schema\'s name, a URL, or an object with a "schema", a "url" or both';

export async function listTenants(options: TenantsOptions): Promise<Listed[]> {
  const { root, env } = loadEnvironment(options.env);
  const knexfile = loadKnexfile(root);
  // Unlike other settings, development's tenants are never borrowed: they are other databases.
  const entry = { ...knexfile?.exported, ...Object(knexfile?.exported[env]) };
  const given: unknown = options.tenants ?? entry.tenants;
  if (given === undefined) {
    throw new UsageError(`No tenants are configured for ${quoted(env)}. Add "tenants" to its entry in the knexfile.`);
  }
  const list = typeof given === 'function' ? await asked(given as (knex: Knex) => unknown, options) : given;
  if (!Array.isArray(list)) throw new UsageError('"tenants" must be a list, or a function that gives one.');

  let main: FoundConfig | undefined;
  return Array.from(list, settingsOf).map(({ name, schema, ...own }, index) => {
    const { searchPath } = own;
    if (!('url' in own || 'connection' in own)) {
      const { source, ...found } = (main ??= findConfig(options));
      return { name, schema, searchPath, found: { ...found, source: { ...source, ...own } }, isInMain: true };
    }
    if (options.url !== undefined && !options.tenants) {
      throw new UsageError(`--url means that database and no other, but tenant ${index + 1} has one of its own.`);
    }
    const source = anchored({ ...inherited(own, entry, knexfile, env), ...withConnection(own) }, root);
    return {
      name,
      schema,
      searchPath,
      found: { source, origin: `tenant ${index + 1}` } as FoundConfig,
      isInMain: false,
    };
  });
}

function asked(list: (knex: Knex) => unknown, options: Options): Promise<unknown> {
  return withTarget(findConfig(options), async ({ database }) => {
    try {
      return await list(database.knex);
    } catch (cause) {
      throw new KleinError(
        `The function "tenants" failed on ${database.label}: ${Object(cause).message || cause}. ` +
          'If it reads a table that migrations make, migrate that database first.',
        { cause },
      );
    }
  });
}

function settingsOf(tenant: unknown, index: number): TenantSettings {
  if (typeof tenant === 'string') return tenant.includes(':') ? { url: tenant } : { schema: tenant };
  const { name = '', schema } = Object(tenant);
  const hasPlace = schema !== undefined || 'url' in Object(tenant) || 'connection' in Object(tenant);
  if (!hasPlace || typeof name !== 'string') throw new UsageError(`Tenant ${index + 1} must be ${FORMS}.`);
  // A row of a query may have a prototype of the driver's.
  const settings = { ...(tenant as TenantSettings) };
  assertKnown('tenants', settings, KEYS);
  return settings;
}

/** As with replicas, a tenant must not be reached less safely than the main database because it said nothing. */
function inherited(
  own: ServerOptions,
  entry: ServerOptions,
  knexfile: Knexfile | undefined,
  env: string,
): ServerOptions {
  const { client, ssl, tunnel, searchPath } = entry;
  return {
    ...('connection' in own && { client }),
    ...(!isFileSource({ client, ...withConnection(own) }) && { ssl, tunnel, searchPath }),
    wrapIdentifier: knexfile && settingIn(knexfile, env, 'wrapIdentifier'),
    postProcessResponse: knexfile && settingIn(knexfile, env, 'postProcessResponse'),
  } as ServerOptions;
}
