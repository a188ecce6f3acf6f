/** A value as JavaScript source. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'string') {
    const escaped = JSON.stringify(value)
      .slice(1, -1)
      .replace(/\\.|'/g, (text) => (text === '\\"' ? '"' : text === "'" ? "\\'" : text));
    return `'${escaped}'`;
  }
  if (typeof value !== 'object' || value === null) return String(value);
  const entries = Object.entries(value).filter(([, each]) => each !== undefined);
  return entries.length === 0
    ? '{}'
    : `{ ${entries.map(([name, each]) => `${key(name)}: ${literal(each)}`).join(', ')} }`;
}

/** A name as the key of an object or an interface. */
export function key(name: string): string {
  return /^[\p{L}_$][\p{L}\d_$]*$/u.test(name) ? name : literal(name);
}

/** `method(a, b)`, less the arguments at the end that are undefined. */
export function call(method: string, ...args: unknown[]): string {
  return `${method}(${args
    .slice(0, args.findLastIndex((arg) => arg !== undefined) + 1)
    .map(literal)
    .join(', ')})`;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/** `await knex.schema.createTable('users', (table) => { … });` */
export function tableBlock(method: 'createTable' | 'alterTable', table: string, lines: readonly string[]): string[] {
  return [`await knex.schema.${method}(${literal(table)}, (table) => {`, ...indented(lines), '});'];
}
