import { command, lockTimeout, migrations } from '../command';

export const sync = command()({
  usage: 'sync',
  summary: 'Make the tables as the models declare them, with no migration',
  flags: {
    force: { type: 'boolean', describe: 'Go ahead if it loses data, or in production' },
    'lock-timeout': lockTimeout,
  },
  run: (options) => migrations().sync(options),
});
