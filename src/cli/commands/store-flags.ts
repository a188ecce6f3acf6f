import { UsageError } from '../../errors';
import type { StoreOptions } from '../../stores/options';
import type { Output } from '../output';

export const storeFlags = {
  store: { type: 'string', requiresArg: true, describe: 'Act on this store, such as redis, and not on the database' },
  path: {
    type: 'string',
    requiresArg: true,
    describe: "The store's folder",
    defaultDescription: 'migrations/STORE',
  },
} as const;

/** Loaded on use, so that no other command waits for it. */
export function stores(): typeof import('../../stores') {
  return require('../../stores');
}

const COMMON = ['store', 'path', 'env', 'wait', 'log', 'logWait'];

const REASONS: Record<string, string> = {
  dryRun: 'Klein cannot hold back what a migration sends to a store. "klein db status --store" lists what is pending.',
  url: "A store's address is in its conf or secrets file.",
  tenants: "Those are the SQL database's. Give each tenant a store of its own.",
  sync: 'A store cannot list the migrations whose files are gone.',
};

/** The options for a function of `klein/stores`, if a store is named. `own` are the command's flags that apply to one. */
export function forStore<Given extends { store?: string; path?: string }>(
  given: Given,
  own: readonly string[],
  output: Output,
): (Given & StoreOptions) | undefined {
  const { store, path } = given;
  if (store === undefined) {
    if (path === undefined) return undefined;
    throw new UsageError(
      '--path names the folder of a store, so it needs --store. For SQL migrations, set "klein.migrationsPath" in package.json.',
    );
  }
  const entries = Object.entries<unknown>(given).filter(([, value]) => [value ?? []].flat().length > 0);
  const [stray] = entries.find(([name]) => ![...COMMON, ...own].includes(name)) ?? [];
  if (stray === 'fields') throw new UsageError("A store's migration takes no fields. Leave them out.");
  if (stray) {
    const flag = stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    const reason = REASONS[stray] ?? 'It is for SQL migrations.';
    throw new UsageError(`--${flag} does not go with --store. ${reason} Nothing was done.`);
  }
  const warn = (warning: string): void => void output.written({ files: [], warnings: [warning] });
  return { ...(Object.fromEntries(entries) as Given), store, warn };
}
