import { command, migrations } from '../command';
import { step, to } from './migration-flags';

export const check = command()({
  usage: 'check',
  summary: 'Find dangerous steps in the pending migrations',
  flags: {
    to: { ...to, describe: 'The last migration to check' },
    step: { ...step, describe: 'How many migrations to check' },
  },
  run: (options, output) =>
    migrations()
      .check(options)
      .catch((error: { result?: unknown }) => {
        if (error.result) output.result(error.result);
        throw error;
      }),
});
