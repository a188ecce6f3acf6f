import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../connection/database';
import { migrationsOn, type Lock } from '../dialect/migrations';
import { KleinError, UsageError } from '../errors';
import type { Options } from './options';

const DEFAULT_SECONDS = 600;

export function lockTimeoutOf({ lockTimeout = DEFAULT_SECONDS }: Pick<Options, 'lockTimeout'>): number {
  if (!(lockTimeout >= 0)) throw new UsageError('The lock timeout must be a number of seconds.');
  return lockTimeout;
}

export function lockTimedOut(label: string, seconds: number): KleinError {
  return new KleinError(
    `Another process has been migrating ${label} for ${seconds} s. ` +
      'Let it finish and run this again, or raise --lock-timeout.',
    { code: 'LOCK_TIMEOUT' },
  );
}

/** Runs `work` while no other Klein process migrates the database. */
export async function whileLocked<T>(
  database: Database,
  options: Options,
  work: (lock: Lock) => Promise<T>,
): Promise<T> {
  const { log } = options;
  const lockTimeout = lockTimeoutOf(options);
  const explained = (error: unknown): never => {
    throw database.explain(error);
  };
  // The pool's first connection also resolves settings that a function gives.
  database.release(await database.acquire());
  const lock = await migrationsOn(database.dialect).openLock(database.knex).catch(explained);
  try {
    const deadline = Date.now() + lockTimeout * 1000;
    for (let tries = 0; !(await lock.take().catch(explained)); tries++) {
      if (Date.now() >= deadline) throw lockTimedOut(database.label, lockTimeout);
      if (tries === 0) log?.('Waiting for another process that is migrating this database…');
      await sleep(50 + Math.random() * 100);
    }
    return await work(lock);
  } finally {
    await lock.close();
  }
}
