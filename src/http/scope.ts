// Reads what a user's scope gives. Whatever might be a mistake is an error, never "all rows".
import type { Table } from '../connection/table';
import { holdsStructures } from '../dialect/values';
import { quoted, UsageError } from '../errors';
import type { Mapping } from '../model/mapping';
import { Base, descriptionOf } from '../model/methods/base';
import { parseWhere, type Condition } from '../query/condition';
import type { Description } from '../query/description';
import { isCollection, isPlainObject } from '../record/plain';

/** Which rows, and in which schema. */
export type Scope = Pick<Description, 'where' | 'deleted' | 'place'>;

const NARROWING = ['where', 'deleted', 'place'];

export function scopeOf(mapping: Mapping, given: unknown, owner: string): Scope {
  if (given === true) return { where: [] };
  if (typeof given === 'object' && given !== null) {
    const scope: Scope =
      given instanceof Base ? narrowingOf(descriptionOf(given, mapping, owner), owner) : { where: parseWhere([given]) };
    if (!scope.where.every(saysNothing) || scope.place?.schema !== undefined) return scope;
  }
  throw new UsageError(
    `${owner} gave no condition, so the request was refused. ` +
      `Return conditions or a query of ${mapping.tableName}, or true for all of its rows.`,
  );
}

/** For the scope of a relation, which is read where its owner is. */
export function conditionsOf(mapping: Mapping, given: unknown, owner: string): readonly Condition[] {
  const { where, deleted, place } = scopeOf(mapping, given, owner);
  if (!deleted && !place) return where;
  throw new UsageError(`${owner} can only have conditions: no withDeleted(), onlyDeleted(), inSchema() or primary().`);
}

/** Refuses a query that says more than which rows: a limit or a join could not be held to on every route. */
export function narrowingOf(description: Description, owner: string): Scope {
  const [other] = Object.entries(description).filter(
    ([part, value]) => !NARROWING.includes(part) && (Array.isArray(value) ? value.length > 0 : value !== undefined),
  );
  if (!other) return { where: description.where, deleted: description.deleted, place: description.place };
  throw new UsageError(
    `${owner} can only say which rows, with where() or whereHas(). This query also has "${other[0]}".`,
  );
}

/** Left to the query, `{ userId: user }` would pass for a client's bad value, and the developer would not be told. */
export function assertScalars(table: Table, conditions: readonly Condition[], owner: string): void {
  for (const condition of conditions) {
    if (condition.kind === 'and' || condition.kind === 'or') assertScalars(table, condition.conditions, owner);
    if (condition.kind !== 'field' || condition.keys || condition.test.kind !== 'in') continue;
    const column = table.column(condition.path);
    if (!column || holdsStructures(column.type) || !condition.test.values.some(isStructure)) continue;
    throw new UsageError(
      `${owner} gave an object or an array for ${quoted(column.field)}. Give one value, or op.in() for several.`,
    );
  }
}

function isStructure(value: unknown): boolean {
  return Array.isArray(value) || isPlainObject(value) || isCollection(value);
}

function saysNothing(condition: Condition): boolean {
  if (condition.kind === 'and') return condition.conditions.every(saysNothing);
  if (condition.kind === 'or') return condition.conditions.some(saysNothing);
  return condition.kind === 'filter' && saysNothing(condition.condition);
}
