import { command, inProduction, migrations } from '../command';

export const reset = command()({
  usage: 'reset',
  summary: 'Drop, create, migrate and seed the database',
  flags: {
    force: inProduction,
    seed: { type: 'boolean', describe: 'Seed it; --no-seed leaves the tables empty', defaultDescription: 'true' },
  },
  async run(options, output) {
    const results = await migrations().reset(options);
    output.written({ files: [], warnings: results[0].seeded?.warnings ?? [] });
    return results;
  },
});
