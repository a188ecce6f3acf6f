import { command, migrations } from '../command';

export const schema = command<{ table?: string }>()({
  usage: 'schema [table]',
  summary: 'Show the columns and keys of one table, or of all',
  arguments: { table: 'The name of a table' },
  async run(options, output) {
    const result = await migrations().schema(options);
    output.line(`${result.database}${result.tables.length === 0 ? ' has no tables.' : ''}`);
    for (const { name, columns, primaryKey, foreignKeys } of result.tables) {
      output.line(`\n${name}`);
      output.table(
        columns.map((column) => {
          const key = foreignKeys.find((each) => each.columns.includes(column.name));
          const notes = [
            primaryKey.includes(column.name) && 'primary key',
            !column.nullable && 'not null',
            column.default !== null && `default ${column.default}`,
            key && `references ${key.table}`,
          ];
          return [column.name, column.type, notes.filter(Boolean).join(', ')];
        }),
      );
    }
    return result;
  },
});
