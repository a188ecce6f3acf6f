import type { List } from 'immutable';
import { isScalar } from '../../dialect/values';
import { fromCaller, quoted, UsageError } from '../../errors';
import { asList } from '../../record/list';
import { entriesOf, isSequence } from '../../record/plain';
import { findOrCreate } from '../../write/find-or-create';
import { upsertRecords } from '../../write/upsert';
import { CALL_OPTIONS, instantOf } from '../options';
import type { SaveOptions } from '../types';
import type { OnlyAny } from '../typing/facts';
import type { ColumnName, Identifying, Upserted } from '../typing/sets';
import type { Many, Written } from '../typing/writes';
import { Destroying } from './destroying';

interface UpsertOptions<Name> extends SaveOptions {
  /** The columns of the unique key by which a row is known. */
  on: Name | readonly Name[];
  /** The columns to change in a row that is there. Default: all that are given. With none, it is left as it is. */
  update?: readonly Name[];
}

/** The methods of a model that insert a row unless it is there. */
export abstract class Upserting<T, R, K> extends Destroying<T, R, K> {
  /**
   * Inserts a row, or updates the one with the same values in `on`, without hooks. Gives it as stored. A list gives a
   * List, in the same order.
   *
   * @example
   * await Users.upsert({ email: 'ada@example.com', name: 'Ada' }, { on: 'email' });
   * // insert into "users" ("name", "email") values (…) on conflict ("email") do update set "name" = excluded."name"
   */
  upsert(row: OnlyAny, options: NoInfer<UpsertOptions<ColumnName<T, K>>>): Promise<R>;
  upsert(rows: NoInfer<Many<R | Upserted<T, K>>>, options: NoInfer<UpsertOptions<ColumnName<T, K>>>): Promise<List<R>>;
  upsert(row: NoInfer<R | Upserted<T, K>>, options: NoInfer<UpsertOptions<ColumnName<T, K>>>): Promise<R>;
  upsert(input: unknown, options?: UpsertOptions<string>): Promise<unknown> {
    return fromCaller(async () => {
      const session = this.session('upsert', options, [...CALL_OPTIONS, 'touch', 'on', 'update']);
      const on = typeof options?.on === 'string' ? [options.on] : options?.on;
      const update = options?.update;
      if (!areNames(on) || on.length === 0) {
        throw new UsageError("upsert() needs the columns of a unique key: upsert(row, { on: 'email' }).");
      }
      if (update !== undefined && !areNames(update)) {
        throw new UsageError('The "update" option of upsert() is an array of the columns to change.');
      }
      const settings = { on, update, instant: instantOf(options?.touch), isList: isSequence(input) };
      const stored = await upsertRecords(session, this.mapping, isSequence(input) ? [...input] : [input], settings);
      return isSequence(input) ? asList(stored) : stored[0];
    });
  }

  /**
   * Gives the record that has the `wanted` values. If there is none, it creates one with those and the `others`.
   * Callers who race get the same row.
   *
   * @example
   * await Users.findOrCreate({ email: 'ada@example.com' }, { name: 'Ada' });
   */
  findOrCreate(wanted: NoInfer<Identifying<T, K>>, others?: NoInfer<Written<T, K>>, options?: SaveOptions): Promise<R> {
    return fromCaller(async () => {
      const { mapping } = this;
      const session = this.session('findOrCreate', options, [...CALL_OPTIONS, 'touch']);
      const values = wantedValues(wanted);
      const fields = new Map(mapping.partsOf(others ?? {}).fields);
      for (const name of [...CALL_OPTIONS, 'touch'].filter((each) => fields.has(each))) {
        // A transaction is a function, and the table cannot be read without it.
        if (typeof fields.get(name) !== 'function' && (await session.table(this.tableName)).column(name)) continue;
        throw new UsageError(`findOrCreate() takes its options third: findOrCreate(wanted, {}, { ${name} }).`);
      }
      const instant = instantOf(options?.touch);
      return (await session.database.onPrimary(() => findOrCreate(session, mapping, values, fields, instant))) as R;
    });
  }
}

function areNames(given: unknown): given is string[] {
  return Array.isArray(given) && given.every((name) => typeof name === 'string');
}

function wantedValues(given: unknown): Map<string, unknown> {
  const entries = entriesOf(given) ?? [];
  if (entries.length === 0) {
    throw new UsageError("findOrCreate() takes an object with the values to look for: { email: 'ada@example.com' }.");
  }
  const unfit = entries.find(([, value]) => !isScalar(value));
  if (!unfit) return new Map(entries);
  throw new UsageError(
    `findOrCreate() may have to store what it looks for, so ${quoted(unfit[0])} must be one value or null, ` +
      'and not undefined, a list, an object or a condition.',
  );
}
