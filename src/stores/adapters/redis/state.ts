import { randomUUID } from 'node:crypto';
import { KleinError, quoted, UsageError } from '../../../errors';
import { Connection } from './connection';
import type { RedisSettings } from './settings';

// The state is one hash: a field for each applied migration, and three whose names no file can have.
// The lock is two of those, and not a key that expires. So a holder that was late to renew it, as when a migration
// blocks the event loop, still has it unless someone took it; and a volatile-* eviction policy cannot drop it.
const FORMAT = '1';

// A holder whose event loop is blocked cannot renew, but its sockets stay open, unlike those of one that was killed. So
// it subscribes to a channel named after it, and is waited for while it does. Not for ever, as its host may be gone.
const CHANNEL = 'klein:lock:';
const LONGEST_STALL = 600_000;

const NOW = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)`;
const IF_OWNER = `
  if redis.call('HGET', KEYS[1], '/lock') ~= ARGV[1] then return 0 end`;
const EXTEND = `
  redis.call('HSET', KEYS[1], '/lock', ARGV[1], '/lock-until', string.format('%.0f', now + ARGV[2]))
  return 1`;

/** Each is given the owner and then its own arguments, and gives 0 if the lock is not the owner's. */
const SCRIPTS = {
  take: `${NOW}
    local lock = redis.call('HMGET', KEYS[1], '/lock', '/lock-until')
    local late = now - (tonumber(lock[2]) or 0)
    if late < 0 then return 0 end
    if lock[1] and late < ${LONGEST_STALL} then
      local listeners = redis.pcall('PUBSUB', 'NUMSUB', '${CHANNEL}' .. lock[1])[2]
      if listeners and listeners > 0 then return 0 end
    end
    redis.call('HSETNX', KEYS[1], '/format', '${FORMAT}') ${EXTEND}`,
  renew: `${IF_OWNER} ${NOW} ${EXTEND}`,
  release: `${IF_OWNER}
    redis.call('HDEL', KEYS[1], '/lock', '/lock-until')
    return 1`,
  write: `${IF_OWNER}
    for i = 2, #ARGV, 2 do
      if ARGV[i + 1] == '' then redis.call('HDEL', KEYS[1], ARGV[i])
      else redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
    end
    return 1`,
};

/** Which migrations are applied, and who may change that. */
export class State {
  readonly #connection: Connection;
  readonly #settings: RedisSettings;
  readonly #owner = randomUUID();
  #renewal: NodeJS.Timeout | undefined;
  #presence: Connection | undefined;

  constructor(connection: Connection, settings: RedisSettings) {
    this.#connection = connection;
    this.#settings = settings;
  }

  /** Refuses a key that holds anything else. */
  async check(): Promise<void> {
    const { stateKey, label } = this.#settings;
    const type = await this.#connection.send('TYPE', stateKey);
    const format = type === 'hash' ? await this.#connection.send('HGET', stateKey, '/format') : null;
    if (type === 'none' || format === FORMAT) return;
    const place = `The key ${quoted(stateKey)} of ${label}`;
    throw new UsageError(
      format === null
        ? `${place} holds something other than Klein's state, and was left as it is. Set "stateKey" to another name.`
        : `${place} holds a state in format ${quoted(format)}, which a newer Klein wrote. Upgrade Klein.`,
    );
  }

  async has(name: string): Promise<boolean> {
    return (await this.#connection.send('HEXISTS', this.#settings.stateKey, name)) === 1;
  }

  /** Tries once. A lock that is taken is renewed until `unlock`, or until it is found to be lost. */
  async lock(lost: (cause: unknown) => void): Promise<boolean> {
    const { lease } = this.#settings;
    await this.check();
    if (!(await this.#run('take', `${lease}`))) return false;
    const renew = async () => {
      let cause: unknown;
      try {
        if (!(await this.#run('renew', `${lease}`))) cause = this.#lostLock();
      } catch (error) {
        // Redis refuses commands while it runs a long script, which may be the migration's own.
        if (!this.#connection.client.isReady) cause = error;
      }
      if (this.#renewal !== renewal) return;
      if (cause) lost(cause);
      else renewal.refresh();
    };
    const renewal = (this.#renewal = setTimeout(renew, lease / 3).unref());
    try {
      this.#presence = await Connection.open(this.#settings);
      await this.#presence.subscribe(CHANNEL + this.#owner);
    } catch {
      // A user who may not subscribe has the lease alone.
      this.#presence?.close();
    }
    return true;
  }

  /** Never fails: a lock that cannot be released runs out. */
  async unlock(): Promise<void> {
    if (!this.#renewal) return;
    clearTimeout(this.#renewal);
    this.#renewal = undefined;
    this.#presence?.close();
    await this.#run('release').catch(() => undefined);
  }

  /** Writes all of the marks, or without the lock none. */
  async write(marks: ReadonlyMap<string, boolean>): Promise<void> {
    const now = new Date().toISOString();
    const pairs = [...marks].flatMap(([name, isApplied]) => [name, isApplied ? now : '']);
    if (!(await this.#run('write', ...pairs))) throw this.#lostLock();
  }

  async #run(script: keyof typeof SCRIPTS, ...values: string[]): Promise<boolean> {
    const { stateKey } = this.#settings;
    return (await this.#connection.send('EVAL', SCRIPTS[script], '1', stateKey, this.#owner, ...values)) === 1;
  }

  #lostLock(): KleinError {
    const { stateKey, label } = this.#settings;
    return new KleinError(
      `This process does not hold the lock of ${label}. Either the key ${quoted(stateKey)} was deleted, as FLUSHDB does, ` +
        'or the process stalled or was cut off, and another took over. Check "klein db status" for this store.',
      { code: 'LOCK_LOST' },
    );
  }
}
