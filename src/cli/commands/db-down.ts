import { command, migrations } from '../command';
import { running } from './migration-flags';
import { forStore, storeFlags, stores } from './store-flags';

export const down = command<{ name: string }>()({
  usage: 'down <name>',
  summary: 'Undo one migration',
  arguments: { name: 'Its file name, its number, or what follows the number' },
  flags: { ...running, ...storeFlags },
  run: (options, output) => {
    const onStore = forStore(options, ['name', 'lockTimeout'], output);
    return onStore ? stores().down(onStore) : migrations().down(options);
  },
});
