import type { ColumnStructure, ForeignKeyStructure, TableStructure } from '../../dialect/structure';

/** An entity relationship diagram in Mermaid's language. */
export function mermaid(tables: readonly TableStructure[]): string {
  const entities = tables.flatMap((table) => [
    `${quoted(table.name)} {`,
    ...table.columns.map((column) => `  ${attribute(table, column)}`),
    '}',
  ]);
  const relationships = tables.flatMap((table) => table.foreignKeys.map((key) => relationship(table, key)));
  return ['erDiagram', ...[...entities, ...relationships].map((line) => `  ${line}`)].join('\n');
}

function attribute(table: TableStructure, { name, sqlType }: ColumnStructure): string {
  const keys = [
    table.primaryKey?.columns.includes(name) && 'PK',
    table.foreignKeys.some(({ columns }) => columns.includes(name)) && 'FK',
    uniqueKeys(table).some((columns) => columns.length === 1 && columns[0] === name) && 'UK',
  ];
  const type = sqlType.replace(/^(enum|set)\(.*/s, '$1').replaceAll('"', '') || 'any';
  const comment = word(name) !== name && quoted(name);
  return [word(type), word(name), keys.filter(Boolean).join(', '), comment].filter(Boolean).join(' ');
}

function relationship(child: TableStructure, key: ForeignKeyStructure): string {
  const isInKey = (name: string): boolean => key.columns.includes(name);
  const primary = child.primaryKey?.columns;
  const isOptional = child.columns.some(({ name, nullable }) => nullable && isInKey(name));
  const isSingle = [primary, ...uniqueKeys(child)].some((columns) => columns?.every(isInKey));
  const identifies = key.columns.every((name) => primary?.includes(name));
  const line = `${isOptional ? '|o' : '||'}${identifies ? '--' : '..'}${isSingle ? 'o|' : 'o{'}`;
  return `${quoted(key.table)} ${line} ${quoted(child.name)} : ${quoted(key.columns.join(', '))}`;
}

function uniqueKeys({ indexes }: TableStructure): (readonly string[])[] {
  return indexes.filter(({ unique, where }) => unique && where === undefined).map(({ columns }) => columns);
}

/** An attribute's type and name cannot be quoted, and must not start as a number or the mark of a key does. */
function word(text: string): string {
  const plain = text.replace(/[^\w()[\]\u00c0-\uffff-]|\s/g, '_');
  return /^([\d()[\]-]|[pfu]k\b|$)/i.test(plain) ? `_${plain}` : plain;
}

/** Mermaid reads Markdown, HTML, comments and even `direction LR` inside quotes, but not when they are entity codes. */
function quoted(text: string): string {
  const special = /[^\p{L}\p{N}_ ,.-]|(?<![\p{L}\p{N}])_|(?<=direction) /giu;
  return `"${text.replace(special, (character) => `#${character.codePointAt(0)};`) || ' '}"`;
}
