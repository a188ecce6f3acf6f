import { command, migrations } from '../command';
import { running, step, to } from './migration-flags';
import { reported, tenants } from './tenant-flags';

export const migrate = command()({
  usage: 'migrate',
  summary: 'Run the pending migrations',
  flags: { to, step, tenants, ...running },
  run: ({ tenants, ...options }, output) =>
    tenants ? reported(migrations().migrateTenants(options), output) : migrations().migrate(options),
});
