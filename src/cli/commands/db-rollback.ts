import { command, migrations } from '../command';
import { running, step } from './migration-flags';
import { forStore, storeFlags, stores } from './store-flags';
import { reported, tenants } from './tenant-flags';

export const rollback = command()({
  usage: 'rollback',
  summary: 'Undo the last batch of migrations',
  flags: {
    step: { ...step, describe: 'How many migrations to undo' },
    all: { type: 'boolean', describe: 'Undo every migration' },
    sync: { type: 'boolean', describe: "Undo those of another git branch, with their files from git's history" },
    force: { type: 'boolean', describe: 'Let --all or --sync go ahead in production' },
    tenants,
    ...running,
    ...storeFlags,
  },
  run: (given, output) => {
    const onStore = forStore(given, ['step', 'all', 'force', 'lockTimeout'], output);
    if (onStore) return stores().rollback(onStore);
    const { tenants, ...options } = given;
    return tenants ? reported(migrations().rollbackTenants(options), output) : migrations().rollback(options);
  },
});
