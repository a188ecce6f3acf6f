import { KleinError } from '../../../errors';
import { foreign } from '../../../rabbitmq/state/place';
import { openState, type Place, type State } from '../../../rabbitmq/state/store';
import { isPlainObject } from '../../../record/plain';
import type { AdapterContext } from '../../adapter';

/** The time at which each migration was applied, by name. */
export type Applied = ReadonlyMap<string, string>;

/** The stored form. */
interface Value {
  readonly applied: Record<string, string>;
}

export interface Held extends Pick<State<Value>, 'check' | 'close'> {
  readonly applied: Applied;
  write(marks: ReadonlyMap<string, boolean>): Promise<void>;
}

const hasCode = (error: unknown, code: string): boolean => error instanceof KleinError && error.code === code;

function appliedIn(place: Place, value: unknown): Applied {
  if (isPlainObject(value) && isPlainObject(value.applied)) return new Map(Object.entries(value.applied)) as Applied;
  throw foreign(place, 'its message does not list applied migrations');
}

/** Reading a queue takes its lock, so this waits for a process that is migrating. It makes no state. */
export async function readApplied(place: Place, { lockTimeout, log }: AdapterContext): Promise<Applied> {
  try {
    const state = await openState<Value>(place, { lockTimeout, log });
    await state.close();
    return appliedIn(place, state.value);
  } catch (error) {
    if (hasCode(error, 'STATE_MISSING')) return new Map();
    throw error;
  }
}

/** Takes the lock, making the state on first use. Gives `undefined` if another process keeps it for that long. */
export async function tryToHold(place: Place, lockTimeout: number, waiting: () => void): Promise<Held | undefined> {
  let state: State<Value> | undefined;
  try {
    state = await openState<Value>(place, { lockTimeout, log: () => waiting(), initial: { applied: {} } });
    return held(place, state);
  } catch (error) {
    await state?.close();
    if (hasCode(error, 'LOCK_TIMEOUT')) return undefined;
    throw error;
  }
}

function held(place: Place, state: State<Value>): Held {
  let applied = appliedIn(place, state.value);
  return {
    get applied() {
      return applied;
    },
    async write(marks) {
      const next = new Map(applied);
      for (const [name, isApplied] of marks) {
        if (isApplied) next.set(name, new Date().toISOString());
        else next.delete(name);
      }
      await state.write({ applied: Object.fromEntries(next) });
      applied = next;
    },
    check: () => state.check(),
    close: () => state.close(),
  };
}
