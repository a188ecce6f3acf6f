import { setTimeout as sleep } from 'node:timers/promises';
import type { FoundConfig } from '../../connection/config';
import type { Database } from '../../connection/database';
import { isPoolTimeout } from '../../connection/pool';
import { adminOn, type ServerAdmin } from '../../dialect/admin';
import { isNetworkCode } from '../../dialect/server';
import { ConnectionError, UsageError } from '../../errors';

/** In milliseconds. An attempt ends by itself, since a server that is starting may accept it and then say nothing. */
const ATTEMPT = { least: 1000, most: 10_000 };
const PAUSE = { least: 50, most: 1000 };

/** SSH's reason for a channel whose target does not answer. */
const CONNECT_FAILED = 2;

/**
 * Waits for as long as the server looks as if it is starting. Any other failure, such as a wrong password or an
 * unknown database, is an answer, which the command itself goes on to meet.
 */
export async function untilReachable(found: FoundConfig, open: (found: FoundConfig) => Database): Promise<void> {
  const { wait, log } = found;
  if (wait === undefined) return;
  checkWait(wait);
  const deadline = Date.now() + wait * 1000;
  const left = (): number => Math.ceil(deadline - Date.now());
  for (let tries = 0; ; tries++) {
    const database = open(limited(found, Math.min(Math.max(left(), ATTEMPT.least), ATTEMPT.most)));
    const failure = await failureToStart(database).finally(() => database.close());
    if (!failure) return;
    if (left() <= 0) {
      const reason = isPoolTimeout(Object(failure.cause)) ? `${database.label} does not answer.` : failure.message;
      throw new ConnectionError(`Gave up after ${wait} s. ${reason} If it is still starting, raise --wait.`, {
        cause: failure.cause,
      });
    }
    if (tries === 0) log?.(`Waiting for ${database.label}…`);
    await sleep(Math.max(0, Math.min(PAUSE.least * 2 ** tries, PAUSE.most, left())));
  }
}

export function checkWait(wait: unknown = 0): void {
  if (typeof wait !== 'number' || !(wait >= 0)) throw new UsageError('The time to wait must be a number of seconds.');
}

function limited(found: FoundConfig, createTimeoutMillis: number): FoundConfig {
  const { source } = found;
  if ('connectionPool' in source) return found;
  return { ...found, source: { ...source, pool: { ...source.pool, min: 0, createTimeoutMillis } } };
}

async function failureToStart(database: Database): Promise<Error | undefined> {
  const admin = adminOn(database.dialect);
  if (admin.isFile) return undefined;
  try {
    database.release(await database.acquire());
    return undefined;
  } catch (error) {
    return isStarting(admin, error) ? (error as Error) : undefined;
  }
}

function isStarting(admin: ServerAdmin, error: unknown): boolean {
  if (!error) return false;
  const { code, syscall, reason, cause } = Object(error);
  const isSocketAbsent = code === 'ENOENT' && syscall === 'connect';
  if (isNetworkCode(String(code)) || isSocketAbsent || reason === CONNECT_FAILED || isPoolTimeout(error)) return true;
  return admin.isStarting(error) || isStarting(admin, cause);
}
