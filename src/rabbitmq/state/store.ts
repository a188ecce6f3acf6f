import { PRECONDITION_FAILED, replyCode, RESOURCE_LOCKED } from '../connection-errors';
import { EXCHANGE_TYPE, QUEUE } from './format';
import { HeldQueue, type HoldOptions } from './held';
import { checkLockOptions } from './lock';
import { checkName, emptied, exists, foreign, missing, queueless, type Place } from './place';

export type { Place };

/** A state, and its lock. */
export interface State<T> {
  /** As it was read, or last written. */
  readonly value: T;
  /** Replaces the value, which is stored as JSON. It is on the broker's disk when this resolves. */
  write(value: T): Promise<void>;
  /** Throws if the lock is known to be lost. */
  check(): void;
  /** Frees the lock. It never rejects, and may be called again. */
  close(): Promise<void>;
}

export interface OpenOptions<T> extends HoldOptions {
  /** Makes the state with this value if there has never been one. */
  readonly initial?: T;
}

/** Makes a state, and refuses with `STATE_EXISTS` if there is one. It finishes what a killed call began. */
export async function createState<T>(place: Place, initial: T, options: HoldOptions = {}): Promise<void> {
  const { held, isNew } = await hold(place, { ...options, initial });
  await held.close();
  if (!isNew) throw exists(place);
}

/** Waits for a state's lock, and reads it. Without `initial`, it refuses with `STATE_MISSING` if there is none. */
export async function openState<T>(place: Place, options: OpenOptions<T> = {}): Promise<State<T>> {
  const { held, value } = await hold(place, options);
  const state = {
    value,
    async write(next: T) {
      await held.write(next);
      state.value = next;
    },
    check: () => held.check(),
    close: () => held.close(),
  };
  return state;
}

async function hold<T>(place: Place, options: OpenOptions<T>) {
  const { broker, name } = place;
  const { initial } = options;
  checkName(place);
  checkLockOptions(options);
  // The exchange is made last, so it is looked for first: another process may be making both.
  const hadExchange = await broker.hasExchange(name);
  if (!(await broker.findQueue(name))) {
    if (hadExchange) throw queueless(place);
    if (initial === undefined) throw missing(place);
  }
  await declare(place, hadExchange);
  const [held, latest] = await HeldQueue.take(place, options);
  try {
    if (latest) {
      if (!hadExchange) await held.bind();
      return { held, value: latest.value as T, isNew: false };
    }
    if (await broker.hasExchange(name)) throw emptied(place);
    if (initial === undefined) throw missing(place);
    await held.start(initial);
    return { held, value: initial, isNew: true };
  } catch (error) {
    await held.close();
    throw error;
  }
}

/** Makes the queue. The broker refuses if that, or the exchange, exists and is not declared as a state's is. */
async function declare(place: Place, hasExchange: boolean): Promise<void> {
  const { broker, name } = place;
  try {
    await broker.withChannel(async (channel) => {
      if (hasExchange) await channel.assertExchange(name, EXCHANGE_TYPE, { durable: true });
      await channel.assertQueue(name, QUEUE);
    });
  } catch (error) {
    if (replyCode(error) !== PRECONDITION_FAILED && replyCode(error) !== RESOURCE_LOCKED) throw error;
    throw foreign(place, 'something else, such as an application or bunny-migrate, declared that queue or exchange');
  }
}
