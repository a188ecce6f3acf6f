import { relative } from 'node:path';
import { command, force, migrations } from '../command';
import { forStore, storeFlags, stores } from './store-flags';

export const migration = command<{ name: string; fields: string[] }>()({
  usage: 'migration <name> [fields..]',
  summary: 'Write a migration',
  arguments: {
    name: 'create-TABLE, add-COLUMN-to-TABLE and remove-COLUMN-from-TABLE are filled in',
    fields: 'name:type, then any of :index :unique :required',
  },
  flags: {
    force,
    auto: { type: 'boolean', describe: "Write the steps from the database to the models' columns" },
    sql: { type: 'boolean', describe: 'Write an empty .sql migration' },
    quiet: { type: 'boolean', describe: "Print the file's path alone" },
    ...storeFlags,
  },
  examples: ['add-nickname-and-age-to-users age:integer', 'add-billing --auto', 'add-flags --store redis'],
  async run({ name, quiet, ...options }, output) {
    const onStore = forStore(options, ['force'], output);
    const result = await (onStore
      ? stores().generateMigration(name, onStore)
      : migrations().generateMigration(name, options));
    // The migration comes first, before the files that start a store's folder.
    if (quiet) for (const path of result.files.slice(0, 1)) output.line(relative(process.cwd(), path));
    output.written(quiet ? { ...result, files: [] } : result);
    return result;
  },
});
