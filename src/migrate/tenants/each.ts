import { KleinError } from '../../errors';
import { checkWait } from '../admin/wait';
import type { RunOptions } from '../options';
import { readSettings } from '../settings';
import { withTarget } from '../target';
import { listTenants, type TenantsOptions } from './list';
import { sitesOf, type Site } from './site';

export interface TenantResult {
  readonly tenant: string;
  /** The database, without a password. */
  readonly database: string;
  /** Only a tenant that failed has one. */
  readonly error?: { readonly code: string; readonly message: string };
}

export async function findSites(options: TenantsOptions & RunOptions): Promise<Site[]> {
  checkWait(options.wait);
  const sites = await sitesOf(await listTenants(options), readSettings(options.env));
  if (sites.length === 0) options.log?.(`${options.dryRun ? '-- ' : ''}There are no tenants.`);
  return sites;
}

/**
 * Does `work` for one tenant after another, and carries on past those that fail. It fills in its tenant's result as it
 * goes, so that a failure keeps what was done before it.
 */
export async function onEachSite<T extends object>(
  sites: readonly Site[],
  options: TenantsOptions,
  blank: () => T,
  work: (site: Site, result: T) => Promise<unknown>,
): Promise<(TenantResult & T)[]> {
  const { wait, log, logWait = log } = options;
  const start = Date.now();
  const results: (TenantResult & T)[] = [];
  for (const site of sites) {
    const result = blank();
    const { tenant, place } = site;
    // All share the time to wait, or a dead server would be waited for once for each of its tenants.
    const left = wait && Math.max(0, wait - Math.floor((Date.now() - start) / 1000));
    try {
      if (left) await withTarget({ ...place.found, wait: left, log: logWait }, async () => undefined);
      await work(site, result);
      results.push({ tenant, database: place.label, ...result });
    } catch (cause) {
      const { code = 'DATABASE', message = String(cause) } = Object(cause);
      results.push({ tenant, database: place.label, ...result, error: { code, message } });
    }
  }
  return results;
}

/** Gives the results, unless a tenant failed. The error then has them as `results`. */
export function unlessFailed<T extends TenantResult>(results: T[], advice: string): T[] {
  const failures = results.flatMap(({ tenant, error }) => (error ? `${tenant}: ${error.message}` : []));
  if (failures.length === 0) return results;
  const lines = failures.map((failure) => `\n  ${failure.replaceAll('\n', '\n    ')}`).join('');
  const error = new KleinError(
    `${failures.length} of ${results.length} tenants failed.${advice && ` ${advice}`}${lines}`,
    {
      code: 'TENANTS_FAILED',
    },
  );
  throw Object.assign(error, { results });
}
