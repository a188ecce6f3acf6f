import { command, migrations } from '../command';
import { running, step, to } from './migration-flags';
import { forStore, storeFlags, stores } from './store-flags';
import { reported, tenants } from './tenant-flags';

export const migrate = command()({
  usage: 'migrate',
  summary: 'Run the pending migrations',
  flags: { to, step, tenants, ...running, ...storeFlags },
  run: (given, output) => {
    const onStore = forStore(given, ['to', 'step', 'lockTimeout'], output);
    if (onStore) return stores().migrate(onStore);
    const { tenants, ...options } = given;
    return tenants ? reported(migrations().migrateTenants(options), output) : migrations().migrate(options);
  },
});
