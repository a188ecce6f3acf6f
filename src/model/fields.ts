// Takes the fields out of what a program gives as a record.
import { UsageError } from '../errors';
import { FieldMap } from '../record/field-map';
import { isKeyedCollection, isSequence, type Fields } from '../record/plain';
import { eachField, isSpreadRecord } from '../record/row-map';
import { Base } from './methods/base';

type Collect<T> = (names: readonly string[], valueOf: (name: string, position: number) => unknown) => T;

/** The defined fields of a Map or an object. */
export function fieldsOf(tableName: string, value: unknown): Map<string, unknown> {
  return gather(tableName, value, definedOf);
}

/** The same, for a write. */
export function fieldMapOf(tableName: string, value: unknown): FieldMap {
  return gather(tableName, value, FieldMap.of);
}

const definedOf: Collect<Map<string, unknown>> = (names, valueOf) => {
  const fields = new Map<string, unknown>();
  names.forEach((name, position) => {
    const value = valueOf(name, position);
    if (value !== undefined) fields.set(name, value);
  });
  return fields;
};

function gather<T>(tableName: string, value: unknown, collect: Collect<T>): T {
  assertFields(tableName, value);
  if (!isKeyedCollection(value) && !(value instanceof Map)) {
    return collect(Object.keys(value), (name) => (value as Fields)[name]);
  }
  const names: string[] = [];
  const cells: unknown[] = [];
  eachField(value, (each, name) => {
    names.push(name);
    cells.push(each);
  });
  return collect(names, (_, position) => cells[position]);
}

function assertFields(tableName: string, value: unknown): asserts value is object {
  if (typeof value !== 'object' || value === null || isSequence(value)) {
    const kind = value === null ? 'null' : isSequence(value) ? 'a list' : typeof value;
    throw new UsageError(`A ${tableName} record must be a Map or an object, not ${kind}.`);
  }
  if (typeof (value as PromiseLike<unknown>).then === 'function') {
    throw new UsageError(`A ${tableName} record must be a Map or an object, not a promise. Is an await missing?`);
  }
  if (value instanceof Base) {
    throw new UsageError(
      `A ${tableName} record must be a Map or an object, not a query. Run it with first() or all().`,
    );
  }
  if (isSpreadRecord(value)) {
    throw new UsageError(
      `A ${tableName} record is an Immutable Map, so { ...record } does not copy its fields. Use record.merge({ … }).`,
    );
  }
}
