import { command, migrations } from '../command';
import { running, step, to } from './migration-flags';

export const migrate = command()({
  usage: 'migrate',
  summary: 'Run the pending migrations',
  flags: { to, step, ...running },
  run: (options) => migrations().migrate(options),
});
