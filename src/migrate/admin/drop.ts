import { existsSync } from 'node:fs';
import { UsageError } from '../../errors';
import { assertOptions } from '../options';
import { refuseInProduction, type Forcible } from '../production';
import { nameOf, pathOf, placesOf, refused } from './create';
import { exists, fromLobby, isFile, type Place } from './place';

export interface Dropped {
  /** The database, without a password. */
  readonly database: string;
  /** `false` if there was none. */
  readonly dropped: boolean;
}

/** Deletes the database, and the test database. */
export async function drop(options: Forcible = {}): Promise<Dropped[]> {
  assertOptions('drop', options, ['force']);
  refuseInProduction(options, '"db drop" deletes the database');
  const places = await placesOf(options);
  places.forEach(assertDroppable);
  const results: Dropped[] = [];
  for (const place of places) {
    const dropped = await dropAt(place);
    options.log?.(dropped ? `Dropped ${place.label}` : `${place.label} does not exist`);
    results.push({ database: place.label, dropped });
  }
  return results;
}

export function assertDroppable(place: Place): void {
  if (isFile(place)) return void pathOf(place);
  if (!place.admin.reserved.includes(nameOf(place))) return;
  throw new UsageError(`${place.label} belongs to the server, so Klein does not drop it. Use a database of your own.`);
}

/** Tells whether there was a database. */
export async function dropAt(place: Place): Promise<boolean> {
  if (isFile(place)) {
    if (!existsSync(pathOf(place))) return false;
    place.admin.drop(pathOf(place));
    return true;
  }
  if (!(await exists(place))) return false;
  await fromLobby(place, async (lobby) => {
    for (const sql of place.admin.drop(place.dialect.quote(nameOf(place)))) {
      await lobby
        .session()
        .run({ sql, bindings: [] })
        .catch((error: unknown) => Promise.reject(refused(`drop ${place.label}`, error)));
    }
  });
  return true;
}
