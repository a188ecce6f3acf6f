import { demand, FatalBreach, type Trial } from './conformance-trial';

/** Rejects if the promise is broken, and gives `'skipped'` if the adapter need not make it. */
type Verdict = Promise<'skipped' | void>;

export interface Check {
  readonly promise: string;
  readonly needsLock?: boolean;
  run(trial: Trial): Verdict;
}

const REOPENED = 'in a store that was opened afterwards';

/** Whether a mark waits for `commit()`. The contract also lets it be written at once. */
async function stagesMarks(trial: Trial): Promise<boolean> {
  const name = trial.name();
  const isSeen = await trial.run((store) => store.record(name).then(() => store.applied(name)));
  return !isSeen || !(await trial.run((store) => store.applied(name)));
}

export const CHECKS: readonly Check[] = [
  {
    promise: 'The adapter gives a handle and six methods',
    run: (trial) =>
      trial.run(async ({ store }) => {
        demand((await trial.call('handle', () => store.handle)) !== undefined, 'There is no handle.');
      }),
  },
  {
    promise: 'The label holds no password',
    run: (trial) =>
      trial.run(async ({ store }) => demand(!/:\/\/[^/:@]*:[^@]+@/.test(`${store.label}`), 'It is a URL with one.')),
  },
  {
    promise: 'A name that was never recorded is not applied, and asking needs no lock',
    async run(trial: Trial): Verdict {
      const [store, name] = [await trial.open(), trial.name()];
      for (const each of [name, name, 'constructor', '__proto__']) await store.expect(each, false, 'without record()');
      await store.close();
    },
  },
  {
    promise: 'record() and commit() last, for one migration after another',
    async run(trial: Trial): Verdict {
      const names = [trial.name(), trial.name(), trial.name()];
      await trial.run(async (store) => {
        await store.apply(names[0], names[1]);
        await store.expect(names[1], true, 'after record() and commit()');
      });
      await trial.run((store) => store.apply(names[2]));
      const reader = await trial.open();
      for (const name of names) await reader.expect(name, true, REOPENED);
      await reader.close();
    },
  },
  {
    promise: 'remove() and commit() forget that name and no other',
    async run(trial: Trial): Verdict {
      const [first, middle, last] = [trial.name(), trial.name(), trial.name()];
      await trial.run((store) => store.apply(first, middle, last));
      await trial.run(async (store) => {
        await store.revert(middle);
        await store.expect(middle, false, 'after remove() and commit()');
      });
      await trial.run(async (store) => {
        await store.expect(middle, false, `after remove() and commit(), ${REOPENED}`);
        for (const name of [first, last]) await store.expect(name, true, 'after another name was removed');
        await store.apply(middle);
        await store.expect(middle, true, 'after it was removed and recorded again');
      });
    },
  },
  {
    promise: 'A name is compared whole, as text',
    async run(trial: Trial): Verdict {
      const stem = trial.name();
      const long = `${stem}${'-long'.repeat(30)}`;
      const names = [`${stem}-a.b`, `${stem} it's "é" 日本, $& 100%`, `${long}1`];
      await trial.run((store) => store.apply(...names));
      await trial.run(async (store) => {
        for (const name of names) await store.expect(name, true, REOPENED);
        for (const name of [stem, `${stem}-a`, `${stem}-a.bc`, `${stem}-a_b`, `${stem}*`, `${long}2`]) {
          await store.expect(name, false, 'when only a similar name was recorded');
        }
      });
    },
  },
  {
    promise: 'rollback() keeps what was committed',
    async run(trial: Trial): Verdict {
      const name = trial.name();
      await trial.run(async (store) => {
        await store.apply(name);
        await store.rollback();
      });
      await trial.run((store) => store.rollback());
      await trial.run((store) => store.expect(name, true, 'after commit() and then rollback()'));
    },
  },
  {
    promise: 'rollback() drops the marks that wait for commit()',
    async run(trial: Trial): Verdict {
      if (!(await stagesMarks(trial))) return 'skipped';
      const [kept, dropped] = [trial.name(), trial.name()];
      await trial.run(async (store) => {
        await store.apply(kept);
        await store.record(dropped);
        await store.rollback();
        await store.remove(kept);
        await store.rollback();
        await store.apply(trial.name());
      });
      await trial.run(async (store) => {
        await store.expect(dropped, false, 'after record() and rollback()');
        await store.expect(kept, true, 'after remove() and rollback()');
      });
    },
  },
  {
    promise: 'close() commits nothing',
    async run(trial: Trial): Verdict {
      const name = trial.name();
      const isSeen = await trial.run((store) => store.record(name).then(() => store.applied(name)));
      const isKept = await trial.run((store) => store.applied(name));
      if (isSeen && isKept) return 'skipped';
      demand(!isKept, 'A name was not applied after record(), but was after close().');
    },
  },
  {
    promise: 'lock() has one holder at a time',
    needsLock: true,
    async run(trial: Trial): Verdict {
      const [holder, ...others] = [await trial.open(), await trial.open(), await trial.open()];
      await holder.lock();
      for (const [index, other] of others.entries()) {
        const isTaken = await other.tryLock(0).catch((error: unknown) => {
          if (error instanceof FatalBreach) throw new FatalBreach(`${error.message} With a timeout of 0, try once.`);
          return false;
        });
        const when = index === 0 ? 'while the first held it' : 'after a commit(), and the close() of one that waited';
        demand(!isTaken, `Another store got the lock ${when}.`);
        await other.close();
        await holder.apply(trial.name());
      }
    },
  },
  {
    promise: 'The function that lock() gives frees the lock',
    needsLock: true,
    async run(trial: Trial): Verdict {
      const [first, second] = [await trial.open(), await trial.open()];
      await first.lock();
      if (!first.canRelease) return 'skipped';
      await first.release();
      await second.lock();
      await first.close();
      const third = await trial.open();
      const isTaken = await third.tryLock(0).catch(() => false);
      demand(!isTaken, "An earlier holder's close() freed the lock of the present one.");
    },
  },
  {
    promise: 'After lock(), a store sees and keeps what earlier holders committed',
    needsLock: true,
    async run(trial: Trial): Verdict {
      const [early, late] = [trial.name(), trial.name()];
      const waiter = await trial.open();
      await trial.run((store) => store.apply(early));
      await waiter.lock();
      await waiter.expect(early, true, 'in a store that was opened before the commit, and locked after it');
      await waiter.apply(late);
      await waiter.release();
      await waiter.close();
      await trial.run((store) => store.expect(early, true, "after the next holder's commit()"));
    },
  },
];
