import type { TableSchema } from '../../migrate/inspect';
import { command, migrations } from '../command';

export const schema = command<{ table?: string }>()({
  usage: 'schema [table]',
  summary: 'Show the columns, keys and indexes of one table, or of all',
  arguments: { table: 'The name of a table' },
  async run(options, output) {
    const result = await migrations().schema(options);
    output.line(`${result.database}${result.tables.length === 0 ? ' has no tables.' : ''}`);
    for (const table of result.tables) {
      output.line(`\n${table.name}`);
      output.table(columnRows(table));
      const keys = keyRows(table);
      if (keys.length > 0) output.line();
      output.table(keys);
    }
    return result;
  },
});

function columnRows({ columns, primaryKey, foreignKeys, enums }: TableSchema): string[][] {
  return columns.map((column) => {
    const key = foreignKeys.find((each) => each.columns.includes(column.name));
    const values = enums.find((each) => each.column === column.name)?.values;
    const notes = [
      primaryKey.includes(column.name) && 'primary key',
      !column.nullable && 'not null',
      column.default !== null && `default ${column.default}`,
      key && `references ${key.table}`,
      values && !column.type.startsWith('enum(') && `one of ${list(values.map((each) => JSON.stringify(each)))}`,
    ];
    return [column.name, column.type, said(notes, ', ')];
  });
}

function keyRows({ primaryKey, indexes, foreignKeys, checks, other }: TableSchema): string[][] {
  return [
    ...(primaryKey.length > 0 ? [['primary key', '', list(primaryKey)]] : []),
    ...indexes.map(({ name = '', columns, descending, unique, nullsNotDistinct, where }) => [
      unique ? 'unique' : 'index',
      name,
      said([
        list(columns.map((column) => (descending?.includes(column) ? `${column} desc` : column))),
        nullsNotDistinct && 'nulls not distinct',
        where && `where ${where}`,
      ]),
    ]),
    ...foreignKeys.map(({ name = '', columns, table, references, onDelete, onUpdate }) => [
      'foreign key',
      name,
      said([
        `${list(columns)} references ${table} ${list(references)}`,
        onDelete !== 'no action' && `on delete ${onDelete}`,
        onUpdate !== 'no action' && `on update ${onUpdate}`,
      ]),
    ]),
    ...checks.map(({ name = '', sql }) => ['check', name, sql.replace(/\s*\n\s*/g, ' ').trim()]),
    ...other.map((phrase) => ['other', '', phrase]),
  ];
}

function list(items: readonly string[]): string {
  return `(${items.join(', ')})`;
}

function said(parts: (string | false | undefined)[], separator = ' '): string {
  return parts.filter(Boolean).join(separator);
}
