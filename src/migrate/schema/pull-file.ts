// The text of a pulled model.
import { camelize, singularize } from 'inflection';
import type { DeclaringModel } from '../../model/declaration';
import { indented, key, literal } from '../generate/code';

const WIDTH = 110;

/** What `Klein.model` is called with, as lines. */
export function argumentLines({ name, definition }: DeclaringModel): string[] {
  const lines = Object.entries(definition).flatMap(([option, value]) =>
    linesOf(`${option}: `, value, option !== 'primaryKey'),
  );
  return [`${literal(name)}, {`, ...indented(lines), '}'];
}

/** A member on one line if it fits, and else with each of its own members on one. */
function linesOf(head: string, value: unknown, isSpread = false): string[] {
  const line = `${head}${readable(literal(value))},`;
  if (typeof value !== 'object' || value === null || (!isSpread && line.length <= WIDTH)) return [line];
  if (Array.isArray(value)) return [`${head}[`, ...indented(value.flatMap((item) => linesOf('', item))), '],'];
  const members = Object.entries(value).flatMap(([name, each]) => linesOf(`${keyOf(name)}: `, each));
  return [`${head}{`, ...indented(members), '},'];
}

/** SQL is full of single quotes, which need no escapes between double ones. */
function readable(code: string): string {
  return code.replace(/'((?:[^'\\]|\\.)*)'/gs, (whole, inner: string) =>
    inner.includes("'") && !inner.includes('"') ? `"${inner.replaceAll("\\'", "'")}"` : whole,
  );
}

/** Unless it is computed, `__proto__` sets an object's prototype. */
function keyOf(name: string): string {
  return name === '__proto__' ? `[${literal(name)}]` : key(name);
}

/** The name of a table's interface, which must not hide what the file itself uses. */
export function typeNameOf(table: string): string {
  const type = camelize(singularize(table.replace(/[^\p{L}\d]+/gu, '_').replace(/^_|_$/g, '')));
  return /^(Klein|Date|Buffer|Array)$|^(?!\p{L})/u.test(type) ? `Stored${type}` : type;
}

/** A file's name for each table, without its extension. They differ on a disk that ignores case, too. */
export function fileNamesOf(tables: readonly string[]): string[] {
  const taken = new Set<string>();
  return tables.map((table) => {
    const stem = table.replace(/[^\p{L}\d_-]+/gu, '_').slice(0, 64);
    let name = stem;
    for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}-${count}`;
    taken.add(name.toLowerCase());
    return name;
  });
}
