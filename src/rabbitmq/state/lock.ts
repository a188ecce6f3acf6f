import { setTimeout as sleep } from 'node:timers/promises';
import type { ConfirmChannel, ConsumeMessage } from 'amqplib';
import { KleinError, UsageError } from '../../errors';
import { ACCESS_REFUSED, reasonOf, replyCode } from '../connection-errors';
import { where, type Place } from './place';

export interface LockOptions {
  /** How many seconds to wait for another process that holds the state. Default: 600. */
  readonly lockTimeout?: number;
  readonly log?: (line: string) => void;
}

/** More than kills can leave in a state's queue, and few enough to hold if something else has filled it. */
export const MOST_MESSAGES = 1000;

export function checkLockOptions({ lockTimeout = 0 }: LockOptions): void {
  if (typeof lockTimeout !== 'number' || !(lockTimeout >= 0)) {
    throw new UsageError('The lock timeout must be a number of seconds.');
  }
}

/**
 * Becomes the queue's exclusive consumer, and gives the channel, whose end frees the lock. The queue sees that end after
 * all that the channel published, and takes its messages back in the same step. So the next holder misses nothing.
 */
export async function lock(
  place: Place,
  { lockTimeout = 600, log }: LockOptions,
  receive: (message: ConsumeMessage | null) => void,
): Promise<ConfirmChannel> {
  const deadline = Date.now() + lockTimeout * 1000;
  for (let tries = 0; ; tries++) {
    const channel = await tryLock(place, receive);
    if (channel) return channel;
    if (Date.now() >= deadline) {
      throw new KleinError(
        `Another process has held the state in ${where(place)} for ${lockTimeout} s. ` +
          'Let it finish and run this again, or raise --lock-timeout.',
        { code: 'LOCK_TIMEOUT' },
      );
    }
    if (tries === 0) log?.(`Waiting for another process that holds the state in ${where(place)}…`);
    await sleep(Math.min(10 * 2 ** tries, 250) * (1 + Math.random()));
  }
}

async function tryLock({ broker, name }: Place, receive: (message: ConsumeMessage | null) => void) {
  // The broker logs an error for each consumer that it refuses, so look first.
  if ((await broker.findQueue(name))?.consumerCount) return undefined;
  const channel = await broker.channel();
  try {
    await channel.prefetch(MOST_MESSAGES);
    await channel.consume(name, receive, { exclusive: true });
    return channel;
  } catch (error) {
    // A missing permission has the same code. The text is cut at 255 bytes, so its "in exclusive use" may be gone.
    if (replyCode(error) === ACCESS_REFUSED && reasonOf(error).startsWith("ACCESS_REFUSED - queue '")) return undefined;
    throw broker.explain(error, channel);
  }
}
