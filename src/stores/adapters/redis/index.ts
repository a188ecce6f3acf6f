import type { Adapter } from '../../adapter';
import { Connection } from './connection';
import { readSettings } from './settings';
import { State } from './state';

/**
 * Migrates a Redis server. Each migration has a client of its own, so that its SELECT, WATCH or QUIT reaches neither
 * the state nor the next migration.
 */
export const redisAdapter: Adapter = async (given, context) => {
  const settings = readSettings(given, context);
  const own = await Connection.open(settings);
  const state = new State(own, settings);
  const marks = new Map<string, boolean>();
  let work: Connection;
  try {
    await state.check();
    work = await Connection.open(settings);
  } catch (error) {
    own.close();
    throw error;
  }

  async function replaceClient(): Promise<void> {
    work.close();
    work = await Connection.open(settings);
  }

  return {
    label: settings.label,
    get handle() {
      return work.client;
    },
    applied: (name) => state.has(name),
    record: (name) => void marks.set(name, true),
    remove: (name) => void marks.set(name, false),
    async commit() {
      await work.drain();
      // Before the write, so that nothing can fail once the migration is recorded.
      await replaceClient();
      await state.write(marks);
      marks.clear();
    },
    async rollback() {
      marks.clear();
      if (own.client.isReady) await replaceClient();
    },
    async lock({ lost }) {
      const isTaken = await state.lock((cause) => {
        lost(cause);
        // Another process may be running the same migration by now.
        work.close();
      });
      // A server may close a client that was idle during the wait.
      if (isTaken && !work.client.isReady) await replaceClient();
      return isTaken && (() => state.unlock());
    },
    async close() {
      work.close();
      await state.unlock();
      own.close();
    },
  };
};
