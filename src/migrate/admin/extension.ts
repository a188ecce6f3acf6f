import { didYouMean, quoted, UsageError } from '../../errors';
import { assertOptions, type Options } from '../options';
import { withTarget } from '../target';
import { made, placesOf } from './create';
import { isFile, type Place } from './place';

export interface Installed {
  /** The database, without a password. */
  readonly database: string;
  readonly extension: string;
  /** `false` if it was there already. */
  readonly created: boolean;
}

/** Installs an extension, with those that it needs, in the database and the test database. */
export async function extension(options: Options & { readonly name: string }): Promise<Installed[]> {
  assertOptions('extension', options, ['name']);
  const { name, log } = options;
  if (typeof name !== 'string' || name === '') throw new UsageError('Name the extension, such as "citext".');
  const [main, test] = await placesOf(options);
  // A project may test on another kind of database.
  const results: Installed[] = [];
  for (const place of test?.dialect.id === main.dialect.id ? [main, test] : [main]) {
    const created = await install(place, name);
    log?.(created ? `Installed ${name} in ${place.label}` : `${place.label} has ${name} already`);
    results.push({ database: place.label, extension: name, created });
  }
  return results;
}

function install(place: Place, name: string): Promise<boolean> {
  const { label, dialect, found } = place;
  if (isFile(place) || !place.admin.extensions) {
    throw new UsageError(`${label} is on ${dialect.title}, which has no extensions to install in a database.`);
  }
  const { admin } = place;
  const { list, install } = place.admin.extensions;
  return withTarget(found, async ({ database }) => {
    const versions = new Map((await database.session().run({ sql: list, bindings: [] })).rows as [string, unknown][]);
    if (!versions.has(name)) {
      throw new UsageError(
        `The server of ${label} has no extension ${quoted(name)}.${didYouMean(name, [...versions.keys()])} ` +
          'Its package must be installed on the server first.',
      );
    }
    return (
      !versions.get(name) && made(database, admin, install(dialect.quote(name)), `the extension ${name} in ${label}`)
    );
  });
}
