import { command, lockTimeout, migrations } from '../command';
import { to } from './migration-flags';

export const baseline = command()({
  usage: 'baseline',
  summary: 'Record migrations as applied, without running them',
  flags: {
    to: { ...to, describe: 'The last migration that the database has had already' },
    'accept-edits': { type: 'boolean', describe: 'Only take the files of applied migrations to be right as they are' },
    'lock-timeout': lockTimeout,
  },
  run: (options) => migrations().baseline(options),
});
