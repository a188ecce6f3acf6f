// Tells whether a seed's values are those that are stored, however each is spelt.
import type { Column } from '../../connection/table';
import { withoutTrailingZeros } from '../../dialect/decimal';
import { normalize, Unfit } from '../../dialect/values';
import type { Key } from '../../query/keys';
import { isPlainObject } from '../../record/plain';
import { rounded } from '../../write/encode';
import type { SeedRow } from './rows';

/** The same text for values that a column stores alike. */
export function valueText(column: Column, given: unknown): string | null {
  if (given === null || given === undefined) return null;
  const value = normalize(column.type, rounded(column, given));
  if (value instanceof Unfit) return String(given);
  switch (column.type.kind) {
    case 'json':
      return JSON.stringify(JSON.parse(value as string), inKeyOrder);
    case 'decimal':
      return withoutTrailingZeros(value as string);
    case 'float':
      return /^(real|float)\b/i.test(column.sqlType) ? (value as number).toPrecision(6) : String(value);
    case 'text':
      return /^char(acter)?\(/i.test(column.sqlType) ? (value as string).trimEnd() : (value as string);
    case 'binary':
      return (value as Buffer).toString('base64');
    default:
      return typeof value === 'object' ? JSON.stringify(value) : String(value);
  }
}

function inKeyOrder(_: string, value: unknown): unknown {
  return isPlainObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

/** The same text for two rows that a unique key on `columns` would not allow. */
export function identityText(columns: readonly Column[], key: Key): string {
  return JSON.stringify(
    columns.map((column, index) => {
      const text = valueText(column, key[index]);
      return column.type.ignoresCase ? text?.toLowerCase() : text;
    }),
  );
}

/** Gives nothing if any part is missing or null. */
export function keyIn({ values }: SeedRow, columns: readonly Column[]): Key | undefined {
  const key = columns.map((column) => values.get(column) ?? null);
  return key.includes(null) ? undefined : key;
}
