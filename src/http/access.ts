// What one request may see and do.
import type { Table } from '../connection/table';
import { UsageError } from '../errors';
import type { Mapping } from '../model/mapping';
import { Query } from '../model/query';
import type { Description } from '../query/description';
import { HttpError } from '../wire/problem';
import { isRead, mustBeContext, type Resource } from './options';
import { assertScalars, scopeOf, type Scope } from './scope';
import type { ResourceRequest } from './types';

export interface Access extends Pick<Resource, 'allow' | 'limits'> {
  readonly resource: Resource;
  readonly request: ResourceRequest;
  readonly mapping: Mapping;
  readonly table: Table;
  /** The rows in the scope. It has no `place`: the whole action runs there. */
  readonly description: Description;
  readonly query: Query;
  readonly context: string;
}

/** Lets a request in or refuses it, and then runs `work` in the schema of its scope, as its actor. */
export async function withAccess<T>(
  resource: Resource,
  request: ResourceRequest,
  work: (access: Access) => Promise<T>,
): Promise<T> {
  const { mapping, base, allow, limits, authorize, scope, context: choice } = resource;
  const { registry } = mapping;
  obey(await authorize(request), 'authorize');
  const { where, deleted, place }: Scope = scopeOf(mapping, scope ? await scope(request) : true, 'The "scope"');
  const context = mustBeContext(mapping, typeof choice === 'function' ? await choice(request) : choice);
  const description = { ...base, where: [...base.where, ...where], deleted: deleted ?? base.deleted, place: undefined };
  const actor = await actorOf(resource, request);

  const run = async (): Promise<T> => {
    const table = await registry
      .database()
      .session(undefined)
      .read((session) => session.table(mapping.tableName));
    assertScalars(table, description.where, 'The "scope"');
    const query = new Query(mapping, description);
    return work({ resource, request, mapping, table, description, query, context, allow, limits });
  };
  return registry.within(
    { ...base.place, ...place },
    actor === undefined ? run : () => registry.actor.with(actor, run),
  );
}

export async function authorizeRecord({ resource, request }: Access, record: unknown): Promise<void> {
  if (resource.authorizeRecord) obey((await resource.authorizeRecord(request, record)) ?? false, 'authorizeRecord');
}

function obey(verdict: unknown, option: string): void {
  if (verdict === true) return;
  if (verdict === false) throw new HttpError(403, 'You may not do this.');
  if (!verdict)
    throw new HttpError(401, 'This needs valid credentials.', { headers: { 'www-authenticate': 'Bearer' } });
  throw new UsageError(
    `"${option}" must return true, false or null, but its result has the type ${typeof verdict}. The request was refused.`,
  );
}

async function actorOf({ actingAs }: Resource, request: ResourceRequest): Promise<unknown> {
  if (!actingAs || isRead(request.action)) return undefined;
  const actor = await actingAs(request);
  if (actor === null || ['string', 'number', 'bigint'].includes(typeof actor)) return actor;
  throw new UsageError(`"actingAs" must return an id, or null for nobody. For a record, return record.get('id').`);
}
