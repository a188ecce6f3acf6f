import { UsageError } from '../../errors';
import { listMigrations } from '../files';
import { assertOptions } from '../options';
import { stepsFor } from '../plan';
import { refuseInProduction, type Forcible } from '../production';
import { migrate } from '../run';
import { seed, type SeedOutcome } from '../seed/seed';
import { readSettings } from '../settings';
import { createAt, placesOf } from './create';
import { assertDroppable, dropAt } from './drop';
import { fromLobby, isFile, type Place } from './place';

export interface ResetOptions extends Forcible {
  /** `false` leaves the tables empty. */
  readonly seed?: boolean;
}

export interface Reset {
  /** The database, without a password. */
  readonly database: string;
  readonly migrations: string[];
  /** The test database is not seeded. */
  readonly seeded?: Omit<SeedOutcome, 'database'>;
}

/** Drops, creates and migrates the database and the test database, and seeds the first. */
export async function reset(options: ResetOptions = {}): Promise<Reset[]> {
  assertOptions('reset', options, ['force', 'seed']);
  refuseInProduction(options, '"db reset" deletes the database');
  const { env, url, force, lockTimeout, log } = options;
  const settings = readSettings(env);
  const { schemaName } = settings.knex;
  const places = await placesOf(options);
  // What can be known to stop the rebuilding is found while the data is still there.
  await stepsFor(settings, { direction: 'up' }, await listMigrations(settings), []);
  places.forEach(assertDroppable);
  for (const place of places) await assertRebuildable(place, schemaName);

  for (const place of places) {
    if (await dropAt(place)) log?.(`Dropped ${place.label}`);
    await createAt(place, schemaName);
    log?.(`Created ${place.label}`);
  }
  const [main, ...test] = await migrate({ env, url, lockTimeout, log });
  if (options.seed === false) return [main, ...test];
  const { files, tables, warnings } = await seed({ env, url, force, lockTimeout, log });
  return [{ ...main, seeded: { files, tables, warnings } }, ...test];
}

async function assertRebuildable(place: Place, stateSchema: string | undefined): Promise<void> {
  if (isFile(place)) return;
  const { admin, label, name } = place;
  if (admin.schemasAreDatabases && stateSchema && stateSchema !== name) {
    throw new UsageError(
      `The state of ${label} is kept in the database ${stateSchema}, and would outlive it. ` +
        'Use "klein db rollback --all" and "klein db migrate".',
    );
  }
  const { rows } = await fromLobby(place, (lobby) => lobby.session().run({ sql: admin.mayCreate, bindings: [] }));
  if (rows.length > 0) return;
  throw new UsageError(`This user may not create databases, so ${label} was not dropped. Grant that right first.`);
}
