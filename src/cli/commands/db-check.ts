import { command, migrations } from '../command';
import { step, to } from './migration-flags';
import { reported, tenants } from './tenant-flags';

export const check = command()({
  usage: 'check',
  summary: 'Find dangerous steps in the pending migrations',
  flags: {
    to: { ...to, describe: 'The last migration to check' },
    step: { ...step, describe: 'How many migrations to check' },
    tenants,
  },
  run: ({ tenants, ...options }, output) => {
    if (tenants) return reported(migrations().checkTenants(options), output);
    return migrations()
      .check(options)
      .catch((error: { result?: unknown }) => {
        if (error.result) output.result(error.result);
        throw error;
      });
  },
});
