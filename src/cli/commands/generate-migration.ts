import { command, force, migrations } from '../command';

export const migration = command<{ name: string; fields: string[] }>()({
  usage: 'migration <name> [fields..]',
  summary: 'Write a migration',
  arguments: {
    name: 'create-TABLE, add-COLUMN-to-TABLE and remove-COLUMN-from-TABLE are filled in',
    fields: 'name:type, then any of :index :unique :required',
  },
  flags: { force },
  examples: ['add-nickname-and-age-to-users age:integer'],
  run: async (options, output) => output.written(await migrations().generateMigration(options.name, options)),
});
