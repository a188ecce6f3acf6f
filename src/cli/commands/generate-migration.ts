import { relative } from 'node:path';
import { command, force, migrations } from '../command';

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
  },
  examples: ['add-nickname-and-age-to-users age:integer', 'add-billing --auto'],
  async run(options, output) {
    const result = await migrations().generateMigration(options.name, options);
    if (options.quiet) for (const path of result.files) output.line(relative(process.cwd(), path));
    output.written(options.quiet ? { ...result, files: [] } : result);
    return result;
  },
});
