import { setTimeout as sleep } from 'node:timers/promises';
import { KleinError } from '../errors';
import { lockTimedOut } from '../migrate/lock';
import type { Store } from './adapter';

export interface Held {
  /** Throws if the adapter has said that the lock is lost. */
  assertHeld(): void;
  /** Once it has, what it gave as the reason. */
  loss(): { cause: unknown } | undefined;
  release(): Promise<void>;
}

interface LockOptions {
  readonly label: string;
  /** In seconds. */
  readonly lockTimeout: number;
  readonly log?: (line: string) => void;
}

/** How many milliseconds past the timeout an adapter has to give its own answer. */
const GRACE = 5000;
const LONGEST_TIMER = 2 ** 31 - 1;

/** Waits for the store's lock. A store that has none is taken as it is. */
export async function takeLock(store: Store, { label, lockTimeout, log }: LockOptions): Promise<Held> {
  const deadline = Date.now() + lockTimeout * 1000;
  const left = (): number => Math.max(0, deadline - Date.now());
  let isWaiting = false;
  let loss: { cause: unknown } | undefined;
  const waiting = (): void => {
    if (!isWaiting) log?.('Waiting for another process that is migrating this store…');
    isWaiting = true;
  };
  const lost = (cause?: unknown): void => void (loss ??= { cause });
  const assertHeld = (): void => {
    if (loss) throw new KleinError('The lock was lost.', { ...loss, code: 'LOCK_LOST' });
  };

  for (;;) {
    const answer = await within(left() + GRACE, async () => store.lock?.({ timeout: left() / 1000, waiting, lost }));
    // A failed SET NX is null, which must not pass for a lock.
    if (answer !== false && answer !== null)
      return {
        assertHeld,
        loss: () => loss,
        release: async () => void (typeof answer === 'function' && (await answer())),
      };
    if (left() === 0) throw lockTimedOut(label, lockTimeout);
    waiting();
    await sleep(50 + Math.random() * 100);
  }
}

/** Gives `false` for an adapter that waits on past its time. A lock that it gets after that is released at once. */
async function within<T>(milliseconds: number, lock: () => Promise<T>): Promise<T | false> {
  let timer: NodeJS.Timeout | undefined;
  const answer = lock();
  const late = new Promise<false>((resolve) => {
    timer = setTimeout(
      () => {
        answer.then((release) => typeof release === 'function' && release()).catch(() => undefined);
        resolve(false);
      },
      Math.min(milliseconds, LONGEST_TIMER),
    );
  });
  return Promise.race([answer, late]).finally(() => clearTimeout(timer));
}
