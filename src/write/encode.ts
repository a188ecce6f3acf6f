import type { Column, Table } from '../connection/table';
import { plainDecimal, withoutTrailingZeros, withScale } from '../dialect/decimal';
import { holdsStructures, isScalar, numeral, Unfit } from '../dialect/values';
import { UsageError, ValidationError } from '../errors';

/** The values that one row is to be given. */
export type Values = ReadonlyMap<Column, unknown>;

/** Values as the driver takes them. All that do not fit their columns are reported together. */
export function encode(table: Table, values: Values): Values {
  const encoded = new Map<Column, unknown>();
  const failures: [string, string[]][] = [];
  for (const [column, value] of values) {
    if (!isScalar(value) && !holdsStructures(column.type)) {
      throw new UsageError(
        `${table.name}.${column.field} holds a single value, but was given an object, an array, a function or SQL.`,
        { code: 'NOT_A_SCALAR' },
      );
    }
    const binding = table.bind(column, rounded(column, value));
    if (binding instanceof Unfit) failures.push([column.field, [binding.reason]]);
    encoded.set(column, binding);
  }
  if (failures.length === 0) return encoded;
  const problems = failures.map(([field, [reason]]) => `${field} ${reason}`).join('; ');
  throw new ValidationError(`The ${table.name} record cannot be stored: ${problems}.`, {
    details: Object.fromEntries(failures),
  });
}

/** Whether the column's scale would drop digits of the value. */
export function isRounded(column: Column, value: unknown): boolean {
  const result = rounded(column, value);
  return (
    !Object.is(result, value) && withoutTrailingZeros(String(result)) !== withoutTrailingZeros(numeral(value) ?? '')
  );
}

/** Not every database rounds a decimal to its column's scale. */
function rounded({ type }: Column, value: unknown): unknown {
  if (type.kind !== 'decimal' || type.scale === undefined || type.scale < 0 || typeof value === 'object') return value;
  const digits = plainDecimal(String(value));
  return digits === undefined ? value : withScale(digits, type.scale);
}
