import { types } from 'node:util';
import { isPlainObject } from '../../record/plain';
import { placeOf, shortText, type Check } from './checks';
import type { Table } from './types';

const DEEPEST = 32;
/** amqplib encodes a table in a buffer of 64 KiB, and prefixes make it longer. */
const MOST_BYTES = 32 * 1024;
/** The most that a value takes besides its text: a tag, and a number or a length. */
const BYTES_OF_VALUE = 9;

/** A field table of any keys. Those in `known` are checked as the broker would check them. */
export function table(known: Record<string, Check> = {}): Check<Table> {
  return (given, top, faults) => {
    if (!isPlainObject(given)) return faults.add(top, 'must be an object.');
    let bytes = 0;
    let isTooDeep = false;

    const copy = (value: unknown, place: string, depth: number): unknown => {
      bytes += BYTES_OF_VALUE + (typeof value === 'string' || types.isUint8Array(value) ? Buffer.byteLength(value) : 0);
      isTooDeep ||= depth > DEEPEST;
      if (isTooDeep || bytes > MOST_BYTES) return undefined;
      if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
        return value;
      if (types.isUint8Array(value)) return Buffer.from(value);
      if (Array.isArray(value)) return Array.from(value, (item, index) => copy(item, `${place}[${index}]`, depth + 1));
      if (!isPlainObject(value))
        return faults.add(place, 'must be text, a number, true, false, null, a list or an object.');
      const entries = Object.entries(value).filter(([, item]) => item !== undefined);
      return Object.fromEntries(
        entries.map(([key, item]) => {
          bytes += Buffer.byteLength(key);
          shortText(key, `The key ${placeOf(place, key)}`, faults);
          return [key, copy(item, placeOf(place, key), depth + 1)];
        }),
      );
    };

    const copied = copy(given, top, 0) as Table;
    if (isTooDeep) return faults.add(top, `is nested more than ${DEEPEST} deep. Flatten it.`);
    if (bytes > MOST_BYTES) return faults.add(top, `takes more than ${MOST_BYTES / 1024} KiB. Shorten it.`);
    for (const [key, check] of Object.entries(known)) {
      const value = copied[key];
      // { "!": "long", "value": 1 } is how amqplib is told a value's type.
      if (value !== undefined)
        check(isPlainObject(value) && '!' in value ? value.value : value, placeOf(top, key), faults);
    }
    return copied;
  };
}
