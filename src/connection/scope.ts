import { AsyncLocalStorage } from 'node:async_hooks';
import type { Transaction } from './transaction';

/** A transaction that the running code is inside. */
export interface Frame {
  readonly database: object;
  readonly transaction: Transaction;
  /** Calls join it without being told. */
  readonly ambient: boolean;
}

// One for the process: on Node 20 each storage that is in use slows every promise.
const storage = new AsyncLocalStorage<readonly Frame[]>();

export function inside<T>(frame: Frame, work: () => T): T {
  return storage.run([frame, ...(storage.getStore() ?? [])], work);
}

/** Innermost first. */
export function framesOn(database: object): readonly Frame[] {
  return storage.getStore()?.filter((frame) => frame.database === database) ?? [];
}
