import { command, migrations } from '../command';
import { running, step } from './migration-flags';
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
  },
  run: ({ tenants, ...options }, output) =>
    tenants ? reported(migrations().rollbackTenants(options), output) : migrations().rollback(options),
});
