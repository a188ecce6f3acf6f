import { assign, isCollection, isKeyedCollection, type Fields } from './plain';

export const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** What Node hands to an object that prints itself. */
export type Inspection = [depth: number | null, options: object, inspect: (value: unknown, options: object) => string];

/** Prints a Map's entries as `Map { a: 1 }`, and a List's items as `List [ 1 ]`. */
export function print(content: Fields | unknown[], [depth, options, inspect]: Inspection): string {
  const label = Array.isArray(content) ? 'List' : 'Map';
  if (depth !== null && depth < 0) return `[${label}]`;
  const shown = Array.isArray(content) ? content.map(printable) : fieldsFrom(Object.entries(content), printable);
  return `${label} ${inspect(shown, { ...options, depth })}`;
}

/** Node would print the internals of an Immutable collection. */
function printable(value: unknown): unknown {
  if (!isCollection(value) || INSPECT in value) return value;
  const content = (): Fields | unknown[] => (isKeyedCollection(value) ? fieldsFrom(value, (each) => each) : [...value]);
  return { [INSPECT]: (...inspection: Inspection) => print(content(), inspection) };
}

function fieldsFrom(entries: Iterable<[string, unknown]>, convert: (value: unknown) => unknown): Fields {
  const fields: Fields = {};
  for (const [key, value] of entries) assign(fields, String(key), convert(value));
  return fields;
}
