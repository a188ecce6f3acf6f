import { UsageError } from '../../errors';
import type { MigrationStatus } from '../../migrate/status';
import type { TenantStatus } from '../../migrate/tenants/tenants';
import { command, lockTimeout, migrations } from '../command';
import type { Output } from '../output';
import { forStore, storeFlags, stores } from './store-flags';
import { reported, tenants } from './tenant-flags';

/** A store's migrations have no batch. */
type Listed = Omit<MigrationStatus, 'batch'> & Partial<MigrationStatus>;

const NOTES = { applied: '', pending: '', missing: 'its file is gone', edited: 'its file has changed since it ran' };

export const status = command()({
  usage: 'status',
  summary: 'Show which migrations have run',
  flags: {
    check: { type: 'boolean', describe: 'Fail if a migration is pending, missing or edited' },
    tenants,
    ...storeFlags,
    'lock-timeout': {
      ...lockTimeout,
      describe: 'Seconds to wait for a store that cannot be read while it is migrated',
    },
  },
  async run(given, output) {
    const onStore = forStore(given, ['check', 'lockTimeout'], output);
    if (!onStore && 'lockTimeout' in given)
      throw new UsageError('"db status" takes no lock on a SQL database. Leave out --lock-timeout.');
    const { tenants, ...options } = given;
    if (tenants) return reported(migrations().tenantsStatus(options), output, (each) => printTenant(each, output));
    const result = await (onStore ? stores().status(onStore) : migrations().status(options));
    printStatus(result, output);
    return result;
  },
});

function countsOf(migrations: readonly Listed[]): string {
  const counts = Object.keys(NOTES).flatMap((state) => {
    const { length } = migrations.filter((each) => each.state === state);
    return length > 0 ? [`${length} ${state}`] : [];
  });
  return counts.join(', ') || 'no migrations';
}

function printStatus(
  { database, migrations }: { database: string; migrations: readonly Listed[] },
  output: Output,
): void {
  output.line(`${database}: ${countsOf(migrations)}`);
  const batchOf = (batch: number | null): string => (batch === null ? '' : batch === 0 ? 'baseline' : `batch ${batch}`);
  output.table(migrations.map(({ name, state, batch = null }) => [state, name, batchOf(batch), NOTES[state]]));
}

function printTenant({ tenant, exists, migrations, error }: TenantStatus, output: Output): void {
  if (error && error.code !== 'MIGRATIONS_DIFFER') return output.line(`${tenant}: cannot be read`);
  output.line(`${tenant}${exists ? '' : ' (does not exist yet)'}: ${countsOf(migrations)}`);
}
