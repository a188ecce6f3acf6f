import { command, force, migrations } from '../command';

export const model = command<{ name: string; fields: string[] }>()({
  usage: 'model <name> [fields..]',
  summary: 'Write a model, and the migration that makes its table',
  arguments: { name: 'Its table is the snake-case plural', fields: 'name:type, then any of :index :unique :required' },
  flags: { force },
  examples: ['user email:string:unique:required', 'post title:string author:references:users'],
  run: async ({ name, ...options }, output) => output.written(await migrations().generateModel(name, options)),
});
