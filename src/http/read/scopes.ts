// Which rows a request can see at the end of each allowed relation.
import { quoted } from '../../errors';
import type { Condition } from '../../query/condition';
import { visibility } from '../../relations/deleted';
import type { Access } from '../access';
import { assertScalars, conditionsOf } from '../scope';
import type { Exposure } from './exposure';

/** By the path of a relation, and then by the table that it ends in, of which a polymorphic one has several. */
export type RelationScopes = ReadonlyMap<string, ReadonlyMap<string, readonly Condition[]>>;

/** What `allow` says of each relation and, where one leads back to the resource's table, the resource's scope too. */
export async function relationScopes(access: Access, top: Exposure): Promise<RelationScopes> {
  const { mapping, table, description, allow, request } = access;
  const own = [...description.where, ...(description.deleted === 'only' ? visibility(mapping, table, 'only') : [])];
  const scopes = new Map<string, Map<string, readonly Condition[]>>();
  const visit = async ({ relations }: Exposure): Promise<void> => {
    for (const { path, models, target } of relations.values()) {
      const scope = allow.get(path);
      const owner = `The scope of ${quoted(path)}`;
      const where = scope ? conditionsOf(models[0], await scope(request), owner) : [];
      if (target) assertScalars(target.table, where, owner);
      const whereIn = (name: string) => (name === mapping.tableName ? [...own, ...where] : where);
      scopes.set(path, new Map(models.map(({ tableName }) => [tableName, whereIn(tableName)])));
      if (target) await visit(target);
    }
  };
  await visit(top);
  return scopes;
}
