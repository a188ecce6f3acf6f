import { command, migrations } from '../command';
import { running } from './migration-flags';

export const up = command<{ name: string }>()({
  usage: 'up <name>',
  summary: 'Run one pending migration',
  arguments: { name: 'Its file name, its number, or what follows the number' },
  flags: running,
  run: (options) => migrations().up(options),
});
