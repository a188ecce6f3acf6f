import { relative } from 'node:path';
import { command, migrations } from '../command';

export const types = command()({
  usage: 'types',
  summary: 'Write the TypeScript types of the tables',
  flags: {
    out: {
      type: 'string',
      requiresArg: true,
      describe: 'The file to write',
      defaultDescription: 'klein-schema.d.ts, in src/, server/ or the root',
    },
    check: { type: 'boolean', describe: 'Write nothing, and fail unless the file is up to date' },
    force: { type: 'boolean', describe: 'Replace a file that this command did not write' },
  },
  async run(options, output) {
    const result = await migrations().types(options);
    const { database, file, tables, changed, warnings } = result;
    output.line(`${database} has ${tables.length} ${tables.length === 1 ? 'table' : 'tables'}.`);
    if (!changed) output.line(`${relative(process.cwd(), file)} is up to date.`);
    output.written({ files: changed ? [file] : [], warnings });
    return result;
  },
});
