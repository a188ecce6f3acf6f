import { existsSync } from 'node:fs';
import { checkSchemaName } from '../../connection/schema-name';
import { quoted, UsageError } from '../../errors';
import { createAt, createSchemaAt, hasSchema, nameOf, pathOf } from '../admin/create';
import { beside, exists, isFile, placeOf, settingsOf, type OnServer, type Place } from '../admin/place';
import type { Settings } from '../settings';
import { withTarget } from '../target';
import type { Listed } from './list';

/** Where one tenant's migrations run, and where their state is kept. */
export interface Site {
  readonly tenant: string;
  /** Its connections find the tenant's tables by their plain names. */
  readonly place: Place;
  /** There is none if the tenant is the whole database. */
  readonly schema?: string;
  readonly settings: Settings;
  exists(): Promise<boolean>;
  /** Tells whether anything was missing. */
  create(): Promise<boolean>;
}

/** It connects to nothing, so a mistake in the list is found before any tenant is changed. */
export async function sitesOf(tenants: readonly Listed[], settings: Settings): Promise<Site[]> {
  const sites = new Map<string, Site>();
  for (const tenant of tenants) {
    const site = await siteOf(tenant, settings);
    const key = JSON.stringify([site.place.label, site.schema]);
    if (sites.has(key)) throw new UsageError(`The tenant ${site.tenant} is listed twice. List it once.`);
    sites.set(key, site);
  }
  return [...sites.values()];
}

async function siteOf(tenant: Listed, settings: Settings): Promise<Site> {
  const { name, schema } = tenant;
  const place = await placeOf({ ...tenant.found, wait: undefined });
  if (schema === undefined) return inDatabase(name ?? place.label, place, settings);
  if (isFile(place)) {
    throw new UsageError(
      `${place.dialect.title} has no schemas. Give each tenant a URL, such as sqlite:db/acme.sqlite3.`,
    );
  }
  checkSchemaName(place.dialect, schema);
  if (place.admin.isReservedSchema(schema))
    throw new UsageError(
      `${quoted(schema)} is the server's own name, and cannot be a tenant's schema. Choose another.`,
    );
  if (place.admin.schemasAreDatabases)
    return inDatabase(name ?? schema, await placeOf(beside(place, schema)), settings);
  return inSchema(tenant, schema, place, settings);
}

function inDatabase(tenant: string, place: Place, settings: Settings): Site {
  if (isFile(place)) pathOf(place);
  else nameOf(place);
  // Where a schema is another database of the server, all tenants would share the state in it.
  const schemaName = isFile(place) || place.admin.schemasAreDatabases ? undefined : settings.knex.schemaName;
  return {
    tenant,
    place,
    settings: withStateIn(schemaName, settings),
    exists: async () => (isFile(place) ? existsSync(pathOf(place)) : exists(place)),
    create: () => createAt(place, schemaName),
  };
}

function inSchema(
  { name, searchPath = [], isInMain }: Listed,
  schema: string,
  home: OnServer,
  settings: Settings,
): Site {
  // The connections of a pool that is the user's own would keep their search path.
  settingsOf(home.found);
  // The main database's path is left out, so that a table that the tenant lacks is an error, and not a shared one.
  const source = { ...home.found.source, searchPath: [schema, searchPath].flat() };
  const place = { ...home, found: { ...home.found, source } };
  return {
    tenant: name ?? schema,
    place,
    schema,
    settings: withStateIn(schema, settings),
    exists: async () =>
      (isInMain || (await exists(place))) && withTarget(place.found, ({ database }) => hasSchema(database, schema)),
    create: async () => (!isInMain && (await createAt(place, undefined))) || createSchemaAt(place, schema),
  };
}

function withStateIn(schemaName: string | undefined, settings: Settings): Settings {
  return { ...settings, knex: { ...settings.knex, schemaName } };
}
