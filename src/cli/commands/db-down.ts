import { command, migrations } from '../command';
import { running } from './migration-flags';

export const down = command<{ name: string }>()({
  usage: 'down <name>',
  summary: 'Undo one migration',
  arguments: { name: 'Its file name, its number, or what follows the number' },
  flags: running,
  run: (options) => migrations().down(options),
});
