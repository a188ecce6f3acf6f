import { command, lockTimeout, migrations } from '../command';

export const seed = command<{ files: string[] }>()({
  usage: 'seed [files..]',
  summary: "Insert the seeds' rows that are missing, and run the seed functions",
  arguments: { files: 'Only these seeds' },
  flags: {
    update: { type: 'boolean', describe: "Give rows that are there already the seed's values" },
    force: { type: 'boolean', describe: 'Update rows and run functions in production too' },
    'lock-timeout': lockTimeout,
  },
  examples: ['', 'countries --update'],
  async run(options, output) {
    const result = await migrations().seed(options);
    output.written({ files: [], warnings: result.warnings });
    return result;
  },
});
