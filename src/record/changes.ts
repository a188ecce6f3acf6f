import { isPlainObject, toPlain } from './plain';
import type { Row } from './row-map';

/** Whether two values would be stored alike. A Map equals the plain object with the same content. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object') return Object.is(a, b);
  return samePlain(toPlain(a), toPlain(b));
}

function samePlain(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b || Object.is(a, b);
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, index) => samePlain(item, b[index]));
  }
  if (isPlainObject(a)) {
    const keys = Object.keys(a);
    return (
      isPlainObject(b) &&
      keys.length === Object.keys(b).length &&
      keys.every((key) => Object.hasOwn(b, key) && samePlain(a[key], b[key]))
    );
  }
  if (a instanceof Uint8Array) {
    return b instanceof Uint8Array && a.length === b.length && a.every((byte, index) => byte === b[index]);
  }
  return typeof a.valueOf() === 'number' ? !isPlainObject(b) && a.valueOf() === b.valueOf() : a === b;
}

/** Whether saving `value` would change a field. Without an origin, every defined value would. */
export function isChange(origin: Row | undefined, field: string, value: unknown): boolean {
  return value !== undefined && !(origin && sameValue(origin.get(field), value));
}
