import type { Database } from '../../connection/database';
import { insideMigration } from '../../connection/migrating';
import { UsageError } from '../../errors';
import { listMigrations } from '../files';
import { applicationTables } from '../inspect';
import type { Settings } from '../settings';
import { State } from '../state';
import { changesFor, type Changes } from './changes';
import { loadModels } from './models';

/** Compares the project's models with a database that has run all of its migrations. */
export async function compareModels(database: Database, settings: Settings, label = database.label): Promise<Changes> {
  const applied = await (await State.find(database, settings)).applied();
  const pending = (await listMigrations(settings)).filter(({ id }) => !applied.some((each) => each.id === id));
  if (pending.length > 0) {
    const [{ name }, ...others] = pending;
    throw new UsageError(
      `${label} has not run ${name}${others.length > 0 ? ` and ${others.length} more` : ''}, so a change could be ` +
        'made twice. Run "klein db migrate" first.',
    );
  }
  const session = database.session();
  const names = await applicationTables(session, settings);
  const declared = await insideMigration(database.knex, () => loadModels(settings, database, names));
  if (declared.length === 0) {
    throw new UsageError(
      `No model in ${settings.modelsPath} declares "columns", so there is nothing to compare. ` +
        'Declare them, or let "klein db pull" write models from the database.',
    );
  }
  return changesFor(session, declared, names);
}
