import { UsageError } from '../errors';
import { flagsOf } from './folder';
import { appliedIn, prepare, withStore } from './open';
import { assertOptions, OPENING, type StatusOptions } from './options';

export interface Status {
  /** The store's name and its adapter's label. */
  readonly database: string;
  /** In the order of their names. */
  readonly migrations: { readonly name: string; readonly state: 'applied' | 'pending' }[];
}

/** Says which of a store's migrations have run. It does not call `lock()`, and records nothing. */
export async function status(options: StatusOptions): Promise<Status> {
  assertOptions('status', options, ['check', ...OPENING]);
  const result = await withStore(await prepare(options), options, async (opened): Promise<Status> => {
    const applied = new Set(await appliedIn(opened));
    return {
      database: opened.label,
      migrations: opened.migrations.map((each) => ({
        name: each.name,
        state: applied.has(each) ? 'applied' : 'pending',
      })),
    };
  });
  const pending = result.migrations.filter(({ state }) => state === 'pending').map(({ name }) => name);
  if (!options.check || pending.length === 0) return result;
  throw new UsageError(
    `${result.database} does not match the migrations.\n` +
      `  pending: ${pending.join(', ')}. Run "klein db migrate ${flagsOf(options)}".`,
    { code: 'MIGRATIONS_DIFFER' },
  );
}
