import { command, migrations } from '../command';

export const diagram = command<{ tables?: string[] }>()({
  usage: 'diagram [tables..]',
  summary: 'Print a Mermaid ER diagram of some tables, or of all',
  arguments: { tables: 'The names of tables' },
  async run(options, output) {
    const result = await migrations().diagram(options);
    output.line(result.diagram);
    return result;
  },
});
