const TIMESTAMP =
  /^([+-]?\d{4,6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?$/i;

/** Reads ISO 8601 and the databases' spellings of it. A time without a zone is UTC. */
export function parseTimestamp(text: string): Date | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', sign] = match;
  const [zoneHours = 0, zoneMinutes = 0, zoneSeconds = 0, bc] = match.slice(9);
  const date = new Date(0);
  date.setUTCFullYear(bc ? 1 - +year : +year, +month - 1, +day);
  if (date.getUTCMonth() !== +month - 1 || +hour > 23 || +minute > 59 || +second > 59) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (+zoneHours * 3600 + +zoneMinutes * 60 + +zoneSeconds);
  date.setUTCHours(+hour, +minute, +second - offset, +fraction.slice(0, 3).padEnd(3, '0'));
  if (fraction.length > 3) Precise.stamp(date, Number(fraction.slice(3, 6).padEnd(3, '0')));
  return date;
}

class Given {
  constructor(object: object) {
    return object;
  }
}

/**
 * Keeps the microseconds that a Date has no room for, so that a key that was read finds its row again. A private field
 * on the Date itself is invisible to equality and logging, and far cheaper than a WeakMap.
 */
class Precise extends Given {
  #microseconds = 0;

  static stamp(date: Date, microseconds: number): void {
    if (microseconds > 0) new Precise(date).#microseconds = microseconds;
  }

  static digits(date: object): string {
    return #microseconds in date ? String(date.#microseconds).padStart(3, '0') : '';
  }
}

/** ISO 8601, with the microseconds that the Date was read with. */
export function isoText(date: Date): string {
  return `${date.toISOString().slice(0, -1)}${Precise.digits(date)}Z`;
}

/** Also true for a Date from another realm, such as jest's sandbox. */
export function isDate(value: unknown): value is Date {
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object Date]';
}

/** A Date at local midnight means that local day, as `new Date(2024, 2, 10)` does. Any other means its UTC day. */
export function dayOf(date: Date): string {
  const localMidnight = date.getHours() + date.getMinutes() + date.getSeconds() + date.getMilliseconds() === 0;
  const shift = localMidnight ? date.getTimezoneOffset() * 60_000 : 0;
  return new Date(date.getTime() - shift + (localMidnight ? 60_000 : 0)).toISOString().slice(0, 10);
}
