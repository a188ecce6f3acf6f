import { command, force, migrations } from '../command';

export const pull = command<{ tables: string[] }>()({
  usage: 'pull [tables..]',
  summary: 'Write a model that declares each table',
  arguments: { tables: 'Only these tables' },
  flags: { force },
  async run(options, output) {
    const result = await migrations().pull(options);
    output.line(
      `Read ${result.tables.length} ${result.tables.length === 1 ? 'table' : 'tables'} of ${result.database}.`,
    );
    return output.written(result);
  },
});
