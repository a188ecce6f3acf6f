import { command, force, migrations } from '../command';

export const endpoint = command<{ name: string }>()({
  usage: 'endpoint <name>',
  summary: 'Write a REST endpoint for a model',
  arguments: { name: 'The model, or its table' },
  flags: { force },
  examples: ['users'],
  run: async ({ name, ...options }, output) => output.written(await migrations().generateEndpoint(name, options)),
});
