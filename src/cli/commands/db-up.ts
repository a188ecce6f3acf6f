import { command, migrations } from '../command';
import { running } from './migration-flags';
import { forStore, storeFlags, stores } from './store-flags';

export const up = command<{ name: string }>()({
  usage: 'up <name>',
  summary: 'Run one pending migration',
  arguments: { name: 'Its file name, its number, or what follows the number' },
  flags: { ...running, ...storeFlags },
  run: (options, output) => {
    const onStore = forStore(options, ['name', 'lockTimeout'], output);
    return onStore ? stores().up(onStore) : migrations().up(options);
  },
});
