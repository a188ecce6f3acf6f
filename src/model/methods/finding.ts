import type { List } from 'immutable';
import type { Session } from '../../connection/session';
import type { Table } from '../../connection/table';
import { NotFoundError, UsageError } from '../../errors';
import { among, parseWhere, type Condition } from '../../query/condition';
import { narrowed, type Description } from '../../query/description';
import { selectByKeys } from '../../query/find-many';
import { mustKeyColumns } from '../../query/source';
import { asList } from '../../record/list';
import { isKeyedCollection, isPlainObject, isSequence } from '../../record/plain';
import { bindQuery } from '../../relations/join';
import { complete, fetch } from '../../relations/load';
import type { ValueOf, Where } from '../condition-types';
import { fieldsOf } from '../fields';
import type { Conditions, Options } from '../types';
import type { Written } from '../typing/writes';
import { Presenting } from './presenting';

type Id = string | number | bigint | Date | Uint8Array;
type Key<T, K> = Id | null | readonly Id[] | Conditions<T> | { [F in keyof T]?: ValueOf<T, K, F> };

/** The methods that give records. */
export abstract class Finding<T, R, K> extends Presenting<T, R, K> {
  /** Gives every matching record. */
  all(options?: Options): Promise<List<R>> {
    return this.read('all', options, async (session) => asList(await this.records(session, this.description)));
  }

  /**
   * Gives the first matching record, or `null`.
   *
   * @example
   * await Users.where({ email: 'ada@example.com' }).first();
   * // select * from "users" where "email" = 'ada@example.com' limit 1
   */
  first(options?: Options): Promise<R | null> {
    return this.read('first', options, (session) => this.one(session, this.description));
  }

  /** The same as `first`, with a `NotFoundError` in place of `null`. */
  firstOrFail(options?: Options): Promise<R> {
    return this.read('firstOrFail', options, async (session) => {
      const record = await this.one(session, this.description);
      if (record !== null) return record;
      throw new NotFoundError(`No ${this.tableName} record matches the query. To get null instead, use first().`);
    });
  }

  /**
   * Gives the matching record with this key, or `null`. A key of several columns is an array or an object.
   *
   * @example
   * await Users.include('team').find(7);
   */
  find(id: Key<T, K>, options?: Options): Promise<R | null> {
    return this.read('find', options, (session) => this.byKey(session, (fields) => this.keyFrom('find', id, fields)));
  }

  /** The same as `find`, with a `NotFoundError` in place of `null`. */
  findOrFail(id: Key<T, K>, options?: Options): Promise<R> {
    return this.read('findOrFail', options, async (session) => {
      const record = await this.byKey(session, (fields) => this.keyFrom('findOrFail', id, fields));
      if (record !== null) return record;
      const matching = this.description.where.length > 0 ? ' that matches the query' : '';
      throw new NotFoundError(`No ${this.tableName} record${matching} has that key. To get null instead, use find().`);
    });
  }

  /**
   * Gives the first record that matches these conditions too, or `null`.
   *
   * @example
   * await Users.findBy({ email: 'ada@example.com' });
   */
  findBy(conditions: NoInfer<Where<T, K> | Conditions<T>>, options?: Options): Promise<R | null> {
    return this.read('findBy', options, (session) => {
      const where = parseWhere([conditions], 'findBy');
      if (where.length === 0) throw new UsageError('findBy() was given no condition. For any record, use first().');
      return this.one(session, narrowed(this.description, ...where));
    });
  }

  /**
   * Gives the matching records that have these keys, each once. Without an `order`, they are in that of the keys.
   *
   * @example
   * await Users.findMany([3, 1, 2]);
   */
  findMany(ids: readonly Key<T, K>[] | List<Key<T, K>> | ReadonlySet<Key<T, K>>, options?: Options): Promise<List<R>> {
    return this.read('findMany', options, async (session) => {
      if (!isSequence(ids)) throw new UsageError('findMany() takes an array, a List or a Set of keys.');
      const fields = this.keyFields(await session.table(this.tableName));
      const keys = Array.from(ids, (id) => this.keyFrom('findMany', id, fields));
      const rows = await selectByKeys(session, this.mapping, await this.bound(session), keys);
      return asList((await complete(session, this.mapping, this.description, rows)) as R[]);
    });
  }

  /** Gives the record as the database has it now, or `null` if it is gone or no longer matches. */
  reload(record: NoInfer<R | Written<T, K>>, options?: Options): Promise<R | null> {
    return this.read('reload', options, async (session) => {
      const { fields, origin } = this.mapping.partsOf(record);
      (await session.table(this.tableName)).assertHome(origin);
      return this.byKey(session, (names) =>
        names.map((name) => {
          if (fields.has(name)) return fields.get(name);
          throw new UsageError(`reload() needs a ${this.tableName} record that has its key (${names.join(', ')}).`);
        }),
      );
    });
  }

  /**
   * The description, ready to be compiled.
   * @internal
   */
  protected bound(session: Session): Promise<Description> {
    return bindQuery(session, this.mapping, this.description);
  }

  /** @internal */
  protected records(session: Session, description: Description): Promise<R[]> {
    return fetch(session, this.mapping, description) as Promise<R[]>;
  }

  /** @internal */
  private one(session: Session, description: Description): Promise<R | null> {
    const limit = Math.min(description.limit ?? 1, 1);
    return this.records(session, { ...description, limit }).then(firstOrNull);
  }

  /** @internal */
  private async byKey(session: Session, valuesFor: (fields: string[]) => unknown[]): Promise<R | null> {
    const { description, tableName } = this;
    const fields = this.keyFields(session.cachedTable(tableName) ?? (await session.table(tableName)));
    const conditions = valuesFor(fields).map((value, index): Condition => among(fields[index], [value]));
    const where = description.where.concat(conditions);
    return firstOrNull(await this.records(session, { ...description, where, limit: 1, offset: undefined }));
  }

  /** @internal */
  private keyFields(table: Table): string[] {
    return mustKeyColumns(this.mapping, table).map(({ field }) => field);
  }

  /** @internal */
  private keyFrom(method: string, id: unknown, fields: readonly string[]): unknown[] {
    if (fields.length === 1) return [id];
    if (isSequence(id) && [...id].length === fields.length) return [...id];
    if (isPlainObject(id) || isKeyedCollection(id)) {
      const given = fieldsOf(this.tableName, id);
      return fields.map((field) => given.get(field));
    }
    throw new UsageError(`The key of ${this.tableName} is [${fields.join(', ')}]. Give ${method}() a value for each.`);
  }
}

function firstOrNull<R>(records: readonly R[]): R | null {
  return records[0] ?? null;
}
