// knex's pool, tarn, sets two timers and makes some twenty promises to lend a connection that is lying ready. This
// moves such a connection between the pool's own lists instead, so the pool's counts, limits and reaping all hold.
import type { EventEmitter } from 'node:events';
import { knex, type Knex } from 'knex';
import type { Connection } from './statement';

interface Tarn {
  readonly free: { readonly resource: Connection }[];
  readonly used: unknown[];
  readonly pendingAcquires: { readonly promise: Promise<unknown>; resolve(connection: Connection): void }[];
  readonly emitter: EventEmitter;
  readonly destroyed: boolean;
  /** The reaper's timer. */
  readonly interval: unknown;
}

/** Takes an idle connection from a pool of Klein's own, if the pool would have lent it with no further ado. */
export function takeIdle({ client }: Knex): Connection | undefined {
  const { pool } = client;
  if (!isRunning(pool) || pool.free.length === 0 || pool.pendingAcquires.length > 0) return undefined;
  if (hasOwnRules(client) || isObserved(pool)) return undefined;
  const { resource } = pool.free[pool.free.length - 1];
  if (!isSound(client, resource)) return undefined;
  pool.used.push(pool.free.pop());
  return resource;
}

/** Passes a connection straight to whoever has waited longest, if the pool would have. It stays among the used. */
export function handOver({ client }: Knex, connection: Connection): boolean {
  const { pool } = client;
  if (!isRunning(pool) || pool.pendingAcquires.length === 0 || pool.free.length > 0) return false;
  if (hasOwnRules(client) || client.releaseConnection !== knex.Client.prototype.releaseConnection) return false;
  if (pool.emitter.listenerCount('release') > 0 || !isSound(client, connection)) return false;
  const next = pool.pendingAcquires.shift()!;
  // Its wait may have failed just now.
  next.promise.catch(() => client.releaseConnection(connection));
  next.resolve(connection);
  return true;
}

function isSound(client: Knex['client'], connection: Connection): boolean {
  return !connection.__knex__disposed && client.validateConnection(connection) === true;
}

/** False too for a version of tarn that keeps its state in another way. */
function isRunning(pool: Partial<Tarn> | undefined): pool is Tarn {
  return Boolean(pool?.interval && !pool.destroyed && pool.free && pool.used && pool.pendingAcquires && pool.emitter);
}

function hasOwnRules(client: Knex['client']): boolean {
  // A client class of the user's may ready each connection as it lends it, as for row-level security.
  if (Object.getPrototypeOf(client).acquireConnection !== knex.Client.prototype.acquireConnection) return true;
  const { config, connectionConfigExpirationChecker } = client;
  const { validate, maxConnectionLifetimeMillis } = config.pool ?? {};
  return Boolean(config.connectionPool || validate || maxConnectionLifetimeMillis || connectionConfigExpirationChecker);
}

function isObserved({ emitter }: Tarn): boolean {
  return emitter.listenerCount('acquireRequest') > 0 || emitter.listenerCount('acquireSuccess') > 0;
}
