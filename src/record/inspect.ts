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

/** Has a collection that Klein made print its content. Those that are derived from it print as Immutable's do. */
export function printing<T extends Iterable<unknown>>(collection: T): T {
  Reflect.defineProperty(collection, INSPECT, { value: printContent });
  return collection;
}

/** Node would print the internals of an Immutable collection. */
function printable(value: unknown): unknown {
  return !isCollection(value) || INSPECT in value ? value : { [INSPECT]: printContent.bind(value) };
}

function printContent(this: Iterable<unknown>, ...inspection: Inspection): string {
  return print(isKeyedCollection(this) ? fieldsFrom(this, (each) => each) : [...this], inspection);
}

function fieldsFrom(entries: Iterable<[string, unknown]>, convert: (value: unknown) => unknown): Fields {
  const fields: Fields = {};
  for (const [key, value] of entries) assign(fields, String(key), convert(value));
  return fields;
}
