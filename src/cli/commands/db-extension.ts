import { command, migrations } from '../command';

export const extension = command<{ name: string }>()({
  usage: 'extension <name>',
  summary: 'Install a PostgreSQL extension',
  arguments: { name: "The extension's name" },
  examples: ['citext'],
  run: (options) => migrations().extension(options),
});
