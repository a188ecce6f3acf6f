import { join } from 'node:path';
import { importModule, loadFailure, resolveModule } from '../connection/load-module';
import { didYouMean, quoted, UsageError } from '../errors';
import type { Adapter } from './adapter';
import { withoutUrlPasswords } from './conceal';
import type { Place } from './folder';

/** Each is loaded on use, with its peer. */
const BUILT_IN = new Map<unknown, () => Adapter>([
  ['redis', () => require('./adapters/redis').redisAdapter],
  ['rabbitmq', () => require('./adapters/rabbitmq').rabbitmqAdapter],
]);

export const WAYS_TO_NAME = '"redis", "rabbitmq", a path such as "./adapter.js", or a package';

export function isBuiltIn(name: unknown): name is 'redis' | 'rabbitmq' {
  return BUILT_IN.has(name);
}

/** The adapter that the setting `adapter` names, and its file if that is the project's. */
export async function findAdapter(place: Place, given: unknown): Promise<{ adapter: Adapter; path?: string }> {
  const { store, folder, root } = place;
  if (typeof given === 'function') return { adapter: given as Adapter };
  const builtIn = BUILT_IN.get(given ?? store);
  if (builtIn) return { adapter: builtIn() };
  if (typeof given !== 'string' || given.trim() === '')
    throw new UsageError(
      `The store ${store} has no adapter. In the conf file of ${folder}, set "adapter" to ${WAYS_TO_NAME}.`,
    );

  const specifier = given.trim().replaceAll('\\', '/');
  const resolvedFrom = (from: string): string | undefined => resolveModule(specifier, join(from, 'conf.js'));
  const path = specifier.includes('://') ? undefined : (resolvedFrom(folder) ?? resolvedFrom(root));
  if (!path) {
    throw new UsageError(
      `The adapter ${quoted(withoutUrlPasswords(given))} is not found from ${folder}.` +
        `${didYouMean(given, [...BUILT_IN.keys()].map(String))} Install it, or set "adapter" to ${WAYS_TO_NAME}.`,
    );
  }
  const loaded = (await importModule(path).catch((cause: unknown) => {
    throw new UsageError(`The adapter ${path} did not load: ${loadFailure(cause)}. Correct the file.`, { cause });
  })) as { default?: unknown; adapter?: unknown } | undefined;
  const adapter = [loaded?.default, loaded, loaded?.adapter].find((each) => typeof each === 'function');
  if (adapter) return { adapter: adapter as Adapter, path };
  throw new UsageError(`${path} exports no adapter. Its default export must be a function from settings to a store.`);
}
