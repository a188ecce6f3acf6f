import { insideMigration, markAsRehearsal } from '../../connection/migrating';
import type { Session } from '../../connection/session';
import { migrationsOn } from '../../dialect/migrations';
import { rehearsingOn } from '../../dialect/rehearsing';
import { ConnectionError } from '../../errors';
import { isSql } from '../files';
import type { Settings } from '../settings';
import type { Step } from '../step';
import type { Target } from '../target';
import { copyStage } from './copy';
import { watchOtherInstances } from './others';
import type { Recording, Stage } from './stage';
import { WithholdingStage } from './withhold';

export interface Rehearsed extends Recording {
  readonly step: Step;
  readonly isInTransaction: boolean;
  /** Why it did not reach its end, and whether a real run would fail there too. */
  readonly stop?: { readonly reason: string; readonly isCertain: boolean };
}

/** Finds out what the steps would send, and changes nothing. */
export async function rehearse(target: Target, settings: Settings, steps: readonly Step[]): Promise<Rehearsed[]> {
  if (steps.length === 0) return [];
  const stage = await stageFor(target);
  markAsRehearsal(stage.database.knex);
  watchOtherInstances();
  try {
    const all: Rehearsed[] = [];
    for (const step of steps) {
      const recording: Recording = { isPlainSql: isSql(step.migration.name), statements: [], notes: new Set() };
      const isInTransaction = step.steps.config?.transaction ?? !settings.knex.disableTransactions;
      const stop = await perform(stage, step, recording, isInTransaction).catch((error: unknown) => {
        if (error instanceof ConnectionError) throw error;
        // Its message may blame the data for what is only the rehearsal's doing.
        const context = recording.notes.size > 0 ? 'given answers that a real run would not get, it threw: ' : '';
        return { reason: context + reasonOf(step, error), isCertain: isCertain(stage, recording, error) };
      });
      all.push({ ...recording, step, isInTransaction, stop });
    }
    return all;
  } finally {
    await stage.close();
  }
}

async function stageFor(target: Target): Promise<Stage> {
  const { database } = target;
  const rehearsing = rehearsingOn(database.dialect);
  if ('copy' in rehearsing) return copyStage(target, rehearsing);
  database.release(await database.acquire());
  return new WithholdingStage(database, rehearsing);
}

async function perform(stage: Stage, step: Step, recording: Recording, isInTransaction: boolean): Promise<undefined> {
  const { database } = stage;
  const work = async ({ knex }: Session): Promise<void> => {
    const { client } = knex;
    const { destroy } = client;
    client.destroy = async () => undefined;
    stage.recording = recording;
    try {
      // A builder runs when it is awaited, which must be inside.
      await insideMigration(knex, async () => step.steps[step.direction]?.(knex, Promise));
    } finally {
      stage.recording = undefined;
      client.destroy = destroy;
    }
  };
  if (!isInTransaction) return void (await work(database.session()));
  const guard = await migrationsOn(database.dialect).guard?.((statement) => database.session().run(statement));
  const attempt = database.session().atomically(async (session) => {
    await work(session);
    await guard?.verify((statement) => session.run(statement));
  });
  await attempt.finally(() => guard?.restore());
}

function isCertain({ isFaithful }: Stage, { isPlainSql }: Recording, error: unknown): boolean {
  const { code } = Object(error);
  // An SQL file that is refused as it is written is refused anywhere.
  return code !== 'NOT_REHEARSED' && (isFaithful || (isPlainSql && code === 'USAGE'));
}

function reasonOf({ migration: { path } }: Step, error: unknown): string {
  const { message, stack = '' } = Object(error) as Partial<Error>;
  const line = path && /^:(\d+)/.exec(stack.split(path)[1] ?? '')?.[1];
  return `${String(message || error).replace(/[.\s]+$/, '')}${line ? ` (line ${line})` : ''}`;
}
