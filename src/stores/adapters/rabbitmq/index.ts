import { KleinError } from '../../../errors';
import { connect } from '../../../rabbitmq/connection';
import type { Adapter } from '../../adapter';
import { readSettings } from './settings';
import { readApplied, tryToHold, type Applied, type Held } from './state';
import { Workspace } from './workspace';

const WATCH_MILLISECONDS = 250;

/**
 * Migrates a RabbitMQ vhost. Each migration has a channel of its own, since the broker closes one at its first refusal.
 * They share the lock's connection, so a migration that is cut off from the lock is cut off from the broker.
 */
export const rabbitmqAdapter: Adapter = async (given, context) => {
  const { url, label, stateQueue } = readSettings(given, context);
  const broker = await connect(url);
  const place = { broker, name: stateQueue, kind: 'migrations', setting: 'stateQueue' };
  const marks = new Map<string, boolean>();
  let held: Held | undefined;
  let seen: Applied | undefined;
  let watch: NodeJS.Timeout | undefined;
  let work = await Workspace.open(broker).catch(async (error: unknown) => {
    await broker.close();
    throw error;
  });

  async function replaceChannel(): Promise<void> {
    await work.close();
    work = await Workspace.open(broker);
  }

  async function unlock(): Promise<void> {
    clearInterval(watch);
    await held?.close();
    held = seen = undefined;
  }

  return {
    label,
    get handle() {
      return work.channel;
    },
    applied: async (name) => (held?.applied ?? (seen ??= await readApplied(place, context))).has(name),
    record: (name) => void marks.set(name, true),
    remove: (name) => void marks.set(name, false),
    async commit() {
      if (!held) throw new KleinError(`This process does not hold the lock of ${label}.`, { code: 'LOCK_LOST' });
      await work.settle();
      // Before the write, so that nothing can fail once the migration is recorded.
      await replaceChannel();
      await held.write(marks);
      marks.clear();
    },
    async rollback() {
      marks.clear();
      // Without a connection there is nothing left to give back.
      await replaceChannel().catch(() => undefined);
    },
    async lock({ timeout, waiting, lost }) {
      const taken = await tryToHold(place, Math.min(timeout, 1), waiting);
      if (!taken) return false;
      held = taken;
      watch = setInterval(() => {
        try {
          taken.check();
        } catch (cause) {
          clearInterval(watch);
          lost(cause);
          void work.close();
        }
      }, WATCH_MILLISECONDS).unref();
      return unlock;
    },
    async close() {
      await work.close();
      await unlock();
      await broker.close();
    },
  };
};
