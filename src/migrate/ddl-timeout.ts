import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../errors';
import type { RunOptions } from './options';

const LONGEST_PAUSE_MS = 15_000;
const MOST_SECONDS = 86_400;

/** How a migration waits for a table that is in use. */
export interface Patience {
  /** For each try. 0 is no limit. */
  readonly milliseconds: number;
  /** Tries again for as long as `isTimeout` says so, after a pause in which the queries that queued up can run. */
  retry<T>(name: string, attempt: () => Promise<T>, isTimeout: (error: unknown) => boolean): Promise<T>;
}

export function patienceOf({ ddlTimeout = 2, ddlRetries = 10, log }: RunOptions): Patience {
  if (typeof ddlTimeout !== 'number' || !(ddlTimeout >= 0 && ddlTimeout <= MOST_SECONDS))
    throw new UsageError(`--ddl-timeout must be a number of seconds, from 0 (no limit) to ${MOST_SECONDS}.`);
  if (!Number.isInteger(ddlRetries) || ddlRetries < 0)
    throw new UsageError('--ddl-retries must be a whole number, 0 or more.');
  const milliseconds = Math.ceil(ddlTimeout * 1000);
  return {
    milliseconds,
    async retry(name, attempt, isTimeout) {
      for (let retries = 0; ; retries++) {
        try {
          return await attempt();
        } catch (error) {
          if (retries >= ddlRetries || !isTimeout(error)) throw error;
        }
        log?.(`  ${name} gave way to a transaction that is using its table. Retry ${retries + 1} of ${ddlRetries}…`);
        await sleep(Math.min(milliseconds * 2 ** (retries - 1), LONGEST_PAUSE_MS));
      }
    },
  };
}
