import { setTimeout as sleep } from 'node:timers/promises';
import { loadEnvironment } from '../connection/environment';
import { isNetworkCode } from '../dialect/server';
import { ConnectionError, KleinError, UsageError } from '../errors';
import { checkWait } from '../migrate/admin/wait';
import type { Migration } from '../migrate/files';
import { lockTimeoutOf } from '../migrate/lock';
import type { Adapter, AdapterContext, Store } from './adapter';
import { Concealer, withoutUrlPasswords } from './conceal';
import { findAdapter, isBuiltIn } from './find-adapter';
import { existingPlaceOf, migrationsIn } from './folder';
import type { OpenOptions } from './options';
import { readStoreSettings, warningsOnSecrets, type StoreSettings } from './settings';

/** All that a store's folder says. Nothing is connected yet. */
export interface Prepared {
  readonly adapter: Adapter;
  readonly settings: StoreSettings;
  readonly context: AdapterContext;
  readonly concealer: Concealer;
  readonly migrations: readonly Migration[];
}

export interface Opened extends Prepared {
  readonly store: Store;
  /** Names the store, without a password. */
  readonly label: string;
}

const METHODS = ['applied', 'record', 'remove', 'commit', 'rollback', 'close'] as const;
/** Klein's code for a refused login, and Node's for a TLS handshake that failed. */
const REFUSAL_CODE = /^(LOGIN_REFUSED$|ERR_(TLS|SSL)_|UNABLE_TO_)|CERT/;

export async function prepare(options: OpenOptions): Promise<Prepared> {
  checkWait(options.wait);
  const lockTimeout = lockTimeoutOf(options);
  const place = existingPlaceOf(options);
  const { store, env, folder } = place;
  const { adapter: named, ...settings } = await readStoreSettings(place);
  for (const warning of await warningsOnSecrets(place)) (options.warn ?? options.log)?.(warning);
  const { adapter, path } = await findAdapter(place, named);
  const isProduction = [env, loadEnvironment().env].includes('production');
  return {
    adapter,
    settings,
    context: { store, env, isProduction, folder, lockTimeout, log: options.logWait ?? options.log },
    concealer: new Concealer(settings, isBuiltIn(named ?? store)),
    migrations: migrationsIn(place, path),
  };
}

/** Opens the store for `work`, and closes it whatever happens. */
export async function withStore<T>(
  prepared: Prepared,
  options: OpenOptions,
  work: (opened: Opened) => Promise<T>,
): Promise<T> {
  const store = await untilOpen(prepared, options);
  return followedBy(
    async () => {
      assertStore(store, prepared);
      const { store: name } = prepared.context;
      const label = typeof store.label === 'string' ? `${name} (${withoutUrlPasswords(store.label)})` : name;
      return work({ ...prepared, store, label });
    },
    () => calling(prepared, 'close, after all its work was done', () => store.close()),
  );
}

/** As `try … finally`, except that a failure to clean up does not hide the failure of `work`. */
export async function followedBy<T>(work: () => Promise<T>, cleanUp: () => Promise<unknown>): Promise<T> {
  const result = await work().catch(async (error: unknown) => {
    await cleanUp().catch(() => undefined);
    throw error;
  });
  await cleanUp();
  return result;
}

/** Calls the adapter, and makes a Klein error of any other. `what` follows "failed to". */
export async function calling<T>({ context, concealer }: Prepared, what: string, call: () => T): Promise<Awaited<T>> {
  try {
    return await call();
  } catch (error) {
    if (error instanceof KleinError) throw concealer.error(error);
    const Failure = isUnreachable(error) ? ConnectionError : KleinError;
    throw new Failure(`The store ${context.store} failed to ${what}: ${concealer.reason(error)}.`, {
      cause: concealer.cause(error),
    });
  }
}

export async function appliedIn(opened: Opened): Promise<Migration[]> {
  const applied: Migration[] = [];
  for (const migration of opened.migrations) {
    const { id } = migration;
    if (await calling(opened, `say whether ${id} is applied`, () => opened.store.applied(id))) applied.push(migration);
  }
  return applied;
}

async function untilOpen(prepared: Prepared, { wait, log, logWait = log }: OpenOptions): Promise<Store> {
  const { adapter, settings, context } = prepared;
  const deadline = Date.now() + (wait ?? 0) * 1000;
  for (let tries = 0; ; tries++) {
    try {
      return await calling(prepared, 'open', () => adapter(settings, context));
    } catch (error) {
      if (wait === undefined || !isStarting(error)) throw error;
      const left = deadline - Date.now();
      if (left <= 0) {
        const { message, cause } = error as Error;
        throw new ConnectionError(`Gave up after ${wait} s. ${message} If it is still starting, raise --wait.`, {
          cause,
        });
      }
      if (tries === 0) logWait?.(`Waiting for the store ${context.store}…`);
      await sleep(Math.min(50 * 2 ** tries, 1000, left));
    }
  }
}

/** An error and its causes. */
function chainOf(error: unknown): NodeJS.ErrnoException[] {
  const chain = new Set<NodeJS.ErrnoException>();
  for (let link = error; link && !chain.has(link as Error); link = (link as Error).cause) chain.add(link as Error);
  return [...chain];
}

function isUnreachable(error: unknown): boolean {
  return chainOf(error).some(({ code }) => isNetworkCode(String(code)));
}

/** A refused login or certificate is an answer, which waiting will not change. */
function isStarting(error: unknown): boolean {
  return error instanceof ConnectionError && !chainOf(error).some(({ code }) => REFUSAL_CODE.test(String(code)));
}

function assertStore(store: Store, { context }: Prepared): void {
  const members: Partial<Store> = Object(store);
  const lacking = [
    ...('handle' in members ? [] : ['handle']),
    ...METHODS.filter((name) => typeof members[name] !== 'function').map((name) => `${name}()`),
    ...(members.lock === undefined || typeof members.lock === 'function' ? [] : ['a function as its lock']),
  ];
  if (lacking.length === 0) return;
  throw new UsageError(
    `What the adapter of ${context.store} returns lacks ${lacking.join(', ')}. ` +
      `It must return { handle, ${METHODS.join(', ')} }, and may add lock.`,
  );
}
