import type { Column } from '../../connection/table';
import { isScalar } from '../../dialect/values';
import { quoted, UsageError, ValidationError } from '../../errors';
import type { Mapping } from '../../model/mapping';
import { Query } from '../../model/query';
import { among } from '../../query/condition';
import { everything } from '../../query/description';
import { sameValue } from '../../record/changes';
import type { Fields } from '../../record/plain';
import { findSpec, knownSpec, relationNames } from '../../relations/inferred';
import type { Relation } from '../../relations/relation';
import { resolveAll } from '../../relations/resolve';
import type { Access } from '../access';
import { assertScalars, conditionsOf } from '../scope';
import type { Scoper } from '../types';
import { isSame } from './form';

/** A record's fields at one moment of a write. */
export type Values = ReadonlyMap<string, unknown>;

/**
 * Refuses a foreign key that has changed, and now leads to no row in the scope that `parents` gives it. A row that is
 * someone else's gets the same answer as one that does not exist.
 */
export async function assertParents(access: Access, before: Values, after: Values): Promise<void> {
  for (const [name, scope] of access.resource.parents) {
    const relations = await parentRelations(access.mapping, name);
    const [{ ownerColumns }] = relations;
    if (keyFields(relations).every((field) => sameValue(before.get(field), after.get(field)))) continue;
    const key = ownerColumns.map(({ field }) => after.get(field) ?? null);
    if (key.includes(null)) continue;
    const relation = relations.find((each) => !each.tag || each.tag.value === after.get(each.tag.column.field));
    if (relation && key.every(isScalar) && (await isAmong(access, relation, scope, key))) continue;
    const details = Object.fromEntries(ownerColumns.map(({ field }) => [field, ['does not exist']]));
    throw new ValidationError(`The ${name} does not exist.`, { details });
  }
}

/**
 * Under a scope, a body can point a foreign key somewhere only if `parents` says where. Else a user could put a row
 * into another's parent, and read that parent through any resource that includes it.
 */
export async function assertKeysAreLimited(access: Access, before: Values, body: Fields): Promise<void> {
  const { resource, mapping, table, description } = access;
  if (description.where.length === 0) return;
  const changed = Object.keys(body).filter(
    (field) => body[field] !== null && !isSame(table.column(field)?.type, before.get(field), body[field]),
  );
  const open = new Set(changed);
  for (const name of resource.parents.keys()) {
    for (const field of keyFields(await parentRelations(mapping, name))) open.delete(field);
  }
  if (open.size === 0) return;

  for (const { name, kind } of mapping.relations.values()) {
    const field = kind === 'belongsTo' && keyFields(await parentRelations(mapping, name)).find((key) => open.has(key));
    if (field) throw unlimited(mapping, field, name);
  }
  const constrained = new Set(table.info.foreignKeys.flatMap(({ columns }) => columns));
  const column = table.columns.find(({ name, field }) => constrained.has(name) && open.has(field));
  if (column) throw unlimited(mapping, column.field, await inferredName(mapping, column));
}

function unlimited({ tableName }: Mapping, field: string, relation = 'itsRelation'): UsageError {
  return new UsageError(
    `A body set ${tableName}.${field}, which could point at a row that is someone else's, so nothing was written. ` +
      `Give the resource parents: { ${relation}: (request) => conditions }, or parents: { ${relation}: true } ` +
      'if any row will do, or leave the field out of "writable".',
  );
}

async function inferredName(mapping: Mapping, column: Column): Promise<string | undefined> {
  // Asking for any name makes the inferred relations known.
  await findSpec(mapping.registry.database().session(undefined), mapping, '', false);
  return relationNames(mapping).find((name) => {
    const spec = knownSpec(mapping, name);
    return spec?.kind === 'belongsTo' && spec.foreignKey?.includes(column.name);
  });
}

/** The foreign key, with the type column of a polymorphic one. */
function keyFields([{ ownerColumns, tag }]: readonly Relation<Mapping>[]): string[] {
  return [...ownerColumns, ...(tag ? [tag.column] : [])].map(({ field }) => field);
}

async function parentRelations(mapping: Mapping, name: string): Promise<Relation<Mapping>[]> {
  const session = mapping.registry.database().session(undefined);
  const spec = await findSpec(session, mapping, name);
  if (spec?.kind === 'belongsTo') return resolveAll(session, mapping, spec);
  throw new UsageError(`"parents" names ${quoted(name)}, which is not a belongsTo relation of ${mapping.tableName}.`);
}

async function isAmong({ request }: Access, relation: Relation<Mapping>, scope: Scoper, key: unknown[]) {
  const { target, table, targetColumns, spec } = relation;
  const owner = `The scope of the parent ${quoted(spec.name)}`;
  const own = conditionsOf(target, await scope(request), owner);
  assertScalars(table, own, owner);
  const where = [...own, ...targetColumns.map(({ field }, at) => among(field, [key[at]]))];
  return new Query(target, { ...everything, where }).exists();
}
