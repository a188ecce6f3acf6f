import { assertKnown } from '../connection/options';
import { KleinError, UsageError } from '../errors';
import type { Adapter } from './adapter';
import { CHECKS } from './conformance-checks';
import { Breach, FatalBreach, Trial } from './conformance-trial';

export interface CheckAdapterOptions {
  /** The store's name, as the adapter is told it. The default is `klein-conformance`. */
  readonly store?: string;
  /** The store's folder, as the adapter is told it. The default is the working folder. */
  readonly folder?: string;
  /** The seconds that one call of the adapter may take. The default is 30. */
  readonly timeout?: number;
}

export interface Conformance {
  /** The promises that the adapter keeps. */
  readonly passed: string[];
  /** Those that it need not make: it has no `lock()`, or writes its marks at once. */
  readonly skipped: string[];
}

/**
 * Holds an adapter to its contract, on a real store, and rejects with a list of the promises that it breaks. It records
 * only names of its own, and removes them again.
 *
 * @example
 * test('the adapter conforms', () => checkAdapter(myAdapter, { url: process.env.TEST_STORE_URL }));
 */
export async function checkAdapter<Settings = Record<string, unknown>>(
  adapter: Adapter<unknown, Settings>,
  settings: NoInfer<Settings> = {} as Settings,
  options: CheckAdapterOptions = {},
): Promise<Conformance> {
  if (typeof adapter !== 'function') {
    throw new UsageError('checkAdapter takes the adapter itself: the function from settings to a store.');
  }
  assertKnown('options', options, ['store', 'folder', 'timeout']);
  const { store = 'klein-conformance', folder = process.cwd(), timeout = 30 } = options;
  if (!(typeof timeout === 'number' && timeout > 0 && timeout <= 86_400)) {
    throw new UsageError('The "timeout" of checkAdapter must be a number of seconds, up to 86400.');
  }
  const isProduction = process.env.NODE_ENV?.trim() === 'production';
  const context = { store, folder, env: 'test', isProduction, lockTimeout: timeout / 2 };
  const trial = new Trial(() => adapter(settings, context), timeout);
  const result: Conformance = { passed: [], skipped: [] };
  const broken: { promise: string; error: Error }[] = [];

  let hasLock: boolean | undefined;
  for (const { promise, needsLock, run } of CHECKS) {
    try {
      hasLock ??= await trial.run(async (probe) => probe.store.lock !== undefined);
      const isSkipped = (needsLock && !hasLock) || (await run(trial)) === 'skipped';
      result[isSkipped ? 'skipped' : 'passed'].push(promise);
    } catch (error) {
      if (!(error instanceof Breach)) throw error;
      broken.push({ promise: hasLock === undefined ? 'A store can be opened, locked and closed' : promise, error });
      if (hasLock === undefined || error instanceof FatalBreach) break;
    } finally {
      await trial.closeAll();
    }
  }

  const isClean = await removeNames(trial);
  if (broken.length === 0 && isClean) return result;
  const lines = broken.map(({ promise, error }) => `- ${promise}. ${error.message}`);
  if (!isClean) lines.push(`Names that start with ${trial.prefix} may be left in the store. Remove them by hand.`);
  throw new KleinError(['The adapter breaks its contract:', ...lines].join('\n'), {
    code: 'ADAPTER_BROKEN',
    cause: broken.find(({ error }) => error.cause !== undefined)?.error.cause,
  });
}

async function removeNames(trial: Trial): Promise<boolean> {
  if (trial.recorded.size === 0) return true;
  try {
    return await trial.run(async (store) => {
      let isClean = true;
      for (const name of trial.recorded) {
        if (await store.applied(name)) await store.revert(name);
        if (await store.applied(name)) isClean = false;
      }
      return isClean;
    });
  } catch {
    return false;
  } finally {
    await trial.closeAll();
  }
}
