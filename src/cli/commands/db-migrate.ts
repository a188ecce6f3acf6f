import { command, lockTimeout, migrations } from '../command';

export const migrate = command()({
  usage: 'migrate',
  summary: 'Run the pending migrations',
  flags: { 'lock-timeout': lockTimeout },
  run: (options) => migrations().migrate(options),
});
