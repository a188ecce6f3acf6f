import { insideMigration } from '../../connection/migrating';
import type { Session } from '../../connection/session';
import { migrationsOn } from '../../dialect/migrations';
import { Journal } from '../journal';
import { moveSequences } from './insert';
import type { Script } from './load';
import { seedFailure } from './rows';

/** Runs a seed function in the session's transaction, which the application's models join. */
export async function runScript(session: Session, { file, run }: Script): Promise<void> {
  const { knex, database } = session;
  const journal = new Journal(migrationsOn(database.dialect).hasTransactionalDdl);
  // The pool must outlive a destroy(), or Klein's disconnect(), at the end of a seed.
  knex.client.destroy = async () => undefined;
  try {
    await journal.during(knex, () => insideMigration(knex, () => run(knex)));
    // Nothing tells which tables it gave ids to, and the next function may rely on their sequences.
    await moveSequences(session);
  } catch (cause) {
    const { message, stack = '' } = Object(cause) as Partial<Error>;
    const line = file.path && /^:(\d+)/.exec(stack.split(file.path)[1] ?? '')?.[1];
    const reason = journal.withoutValues(String(message || cause)).replace(/[.\s]+$/, '');
    throw seedFailure(line ? `${file.name}, line ${line}` : file.name, `${reason}.`, cause);
  }
}
