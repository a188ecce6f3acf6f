import { command, lockTimeout, migrations } from '../command';

export const rollback = command()({
  usage: 'rollback',
  summary: 'Undo the last batch of migrations',
  flags: { 'lock-timeout': lockTimeout },
  run: (options) => migrations().rollback(options),
});
