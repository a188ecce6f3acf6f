import type { Settings } from '../settings';
import { call, literal, tableBlock } from './code';
import { columnCall, INSTANT, shortName } from './column';
import type { Field } from './fields';

/** The lines of a migration's two functions. */
export interface Body {
  readonly up: readonly string[];
  readonly down: readonly string[];
}

/** The fields of a new table: its id, the given ones and its timestamps. A given one replaces a standard one. */
export function withStandardFields(given: readonly Field[], { timestamps }: Settings): Field[] {
  const isGiven = (name: string): boolean => given.some((field) => field.name.toLowerCase() === name.toLowerCase());
  const stamps = Object.values(timestamps).flatMap((name) =>
    name && !isGiven(name) ? [{ name, ...INSTANT, index: true }] : [],
  );
  return [...(isGiven('id') ? [] : [{ name: 'id', type: 'uuid' as const, args: [] }]), ...given, ...stamps];
}

export function createTable(table: string, fields: readonly Field[]): Body {
  const keyLine = (field: Field): string =>
    `${columnCall(field.name, field)}${/increments$/i.test(field.type) ? '' : '.notNullable().primary()'};`;
  const lines = fields.map((field) => (field.name.toLowerCase() === 'id' ? keyLine(field) : fieldLine(table, field)));
  return { up: tableBlock('createTable', table, lines), down: [`await knex.schema.dropTable(${literal(table)});`] };
}

export function addColumns(table: string, fields: readonly Field[]): Body {
  const drops = fields.flatMap(({ name, references }) => [
    ...(references ? [`table.${call('dropForeign', name, shortName(table, [name], 'foreign'))};`] : []),
    `table.dropColumn(${literal(name)});`,
  ]);
  return {
    up: tableBlock(
      'alterTable',
      table,
      fields.map((field) => fieldLine(table, field)),
    ),
    down: tableBlock('alterTable', table, drops),
  };
}

export function removeColumns(table: string, fields: readonly Field[]): Body {
  // Their values are gone, so they can only come back as nullable.
  const { up, down } = addColumns(
    table,
    fields.map((field) => ({ ...field, required: false })),
  );
  return { up: down, down: up };
}

function fieldLine(table: string, field: Field): string {
  const { name, required, index, unique, references } = field;
  const named = (suffix: string): string | undefined => shortName(table, [name], suffix);
  const calls = [
    columnCall(name, field),
    required && 'notNullable()',
    unique && call('unique', named('unique') && { indexName: named('unique') }),
    index && call('index', named('index')),
    references && `${call('references', references.column)}.${call('inTable', references.table)}`,
    references && named('foreign') && call('withKeyName', named('foreign')),
  ];
  return `${calls.filter(Boolean).join('.')};`;
}
