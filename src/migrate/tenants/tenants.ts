import { UsageError } from '../../errors';
import { checkOn, type Checked, type CheckOptions } from '../check/check';
import { checkSelection, choose } from '../choose';
import { patienceOf } from '../ddl-timeout';
import { listMigrations } from '../files';
import {
  assertOptions,
  assertRunOptions,
  type MigrateOptions,
  type RollbackOptions,
  type RunOptions,
} from '../options';
import { migrateOn, refuseRollbackInProduction, rollbackOn, type Outcome } from '../run';
import { readSettings } from '../settings';
import { State, type Applied } from '../state';
import { assertInStep, compared, type Status, type StatusOptions } from '../status';
import { withTarget } from '../target';
import { findSites, onEachSite, unlessFailed, type TenantResult } from './each';
import type { TenantsOptions } from './list';
import type { Site } from './site';
import { toUndo } from './undoing';

export type TenantOutcome = TenantResult & Outcome;

export type TenantStatus = TenantResult & Status & { readonly exists: boolean };

type Ran = Omit<Outcome, 'database'>;

const RUN_AGAIN = 'Mend them and run this again; the others are done.';

const ADVICE = {
  pending: 'Run "klein db migrate --tenants".',
  missing: 'Put the files back, or undo them with "klein db rollback --tenants --sync".',
  edited: 'Restore the files. If the edits change nothing, run "klein db baseline --accept-edits" with its own --url.',
};

/** Runs each tenant's pending migrations, and first makes the tenants that are missing. */
export async function migrateTenants(
  options: TenantsOptions & Omit<MigrateOptions, 'step'> = {},
): Promise<(TenantOutcome & { readonly created: boolean })[]> {
  const { to, dryRun, log } = options;
  if ((options as MigrateOptions).step !== undefined) {
    throw new UsageError('--step would take each tenant to another migration, and further on a rerun. Use --to.');
  }
  assertRunOptions('migrateTenants', options, ['tenants', 'to']);
  // A mistake must not leave empty tenants behind.
  patienceOf(options);
  choose({ direction: 'up', to }, await listMigrations(readSettings(options.env)), []);

  const blank = (): Ran & { created: boolean } => ({ created: false, migrations: [] });
  const results = await onEachSite(await findSites(options), options, blank, async (site, result) => {
    const inner = under(site, options);
    if (dryRun && !(await site.exists())) return log?.('-- It would be created, and then migrated.');
    if (!dryRun) result.created = await site.create();
    if (result.created) log?.('  Created it.');
    Object.assign(result, await migrateOn(site.place.found, recording(inner, result), site.settings));
  });
  return unlessFailed(results, dryRun ? '' : RUN_AGAIN);
}

/** Undoes the same migrations on every tenant that has run them. */
export async function rollbackTenants(options: TenantsOptions & RollbackOptions = {}): Promise<TenantOutcome[]> {
  assertRunOptions('rollbackTenants', options, ['tenants', 'step', 'all', 'sync', 'force']);
  const { step, all, sync } = options;
  checkSelection({ direction: 'down', step, all, sync });
  refuseRollbackInProduction(options);
  const sites = await findSites(options);
  const only = all || sync ? undefined : await sharedRollback(sites, options);

  const blank = (): Ran => ({ migrations: [] });
  const results = await onEachSite(sites, options, blank, async (site, result) => {
    const inner = under(site, { ...options, step: undefined });
    if (!(await site.exists())) return options.log?.(`${options.dryRun ? '--' : ' '} It does not exist.`);
    Object.assign(result, await rollbackOn(site.place.found, recording(inner, result), site.settings, only));
  });
  return unlessFailed(results, options.dryRun ? '' : RUN_AGAIN);
}

/** Compares the migrations' files with what each tenant has run. It creates nothing. */
export async function tenantsStatus(options: TenantsOptions & StatusOptions = {}): Promise<TenantStatus[]> {
  assertOptions('tenantsStatus', options, ['tenants', 'check']);
  const all = await listMigrations(readSettings(options.env));
  const blank = (): { exists: boolean; migrations: Status['migrations'] } => ({ exists: false, migrations: [] });
  const results = await onEachSite(await findSites(options), options, blank, async (site, result) => {
    result.exists = await site.exists();
    result.migrations = compared(all, result.exists ? await appliedOn(site) : []);
    if (options.check) assertInStep({ database: site.place.label, ...result }, site.settings, ADVICE);
  });
  return unlessFailed(results, '');
}

/** Looks for dangerous steps in each tenant's pending migrations. One that is missing has nothing to break. */
export async function checkTenants(options: TenantsOptions & CheckOptions = {}): Promise<(TenantResult & Checked)[]> {
  assertOptions('checkTenants', options, ['tenants', 'to', 'step']);
  const blank = (): Omit<Checked, 'database'> => ({ migrations: [], dangers: [], allowed: [], warnings: [] });
  const results = await onEachSite(await findSites(options), options, blank, async (site, result) => {
    const inner = under(site, options);
    if (!(await site.exists())) return inner.log?.('It does not exist yet.');
    try {
      Object.assign(result, await checkOn(site.place.found, inner, site.settings));
    } catch (error) {
      Object.assign(result, Object(error).result);
      throw error;
    }
  });
  return unlessFailed(results, '');
}

async function sharedRollback(sites: Site[], options: TenantsOptions & RollbackOptions): Promise<string[]> {
  const states: Applied[][] = [];
  const read = async (site: Site): Promise<unknown> => states.push((await site.exists()) ? await appliedOn(site) : []);
  const results = await onEachSite(sites, options, (): Ran => ({ migrations: [] }), read);
  unlessFailed(results, 'Nothing was rolled back, as what to undo depends on them all.');
  return toUndo(await listMigrations(readSettings(options.env)), states, options.step);
}

function appliedOn({ place, settings }: Site): Promise<Applied[]> {
  return withTarget(place.found, async ({ database }) => (await State.find(database, settings)).applied());
}

/** Options that put each migration into the result as it runs, where it stays if a later one fails. */
function recording<T extends RunOptions>(options: T, { migrations }: Ran): T {
  return { ...options, onRan: (name: string) => migrations.push(name) };
}

/** Names the tenant, and gives options whose progress is logged under that name. */
function under<T extends RunOptions>({ tenant }: Site, options: T): T {
  const { log, dryRun } = options;
  // What a dry run prints is SQL.
  log?.(`${dryRun ? '-- ' : ''}Tenant ${tenant}`);
  return { ...options, log: log && ((line: string) => log(dryRun ? line : `  ${line}`)) };
}
