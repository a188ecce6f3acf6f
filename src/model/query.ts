import { List } from 'immutable';
import type { Knex } from 'knex';
import type { Session } from '../connection/session';
import { UsageError } from '../errors';
import { display, planSelect, selectBuilder, selectSql } from '../query/compile';
import { among, type Condition } from '../query/condition';
import { narrowed, type Description } from '../query/description';
import { mustKeyColumns } from '../query/source';
import { isKeyedCollection, isPlainObject, isSequence } from '../record/plain';
import { fetch } from '../relations/load';
import { deleteMatching } from '../write/delete';
import { fieldsOf } from './mapping';
import { Presenting } from './methods/presenting';
import type { AnyFields, Conditions, Input, Options, Row } from './types';

type Id = string | number | bigint | Date | Uint8Array;

/** A question about one table. It is a value: each chained call gives a new query, and leaves this one as it was. */
export class Query<T = AnyFields, R = Row<T>> extends Presenting<T, R> {
  /** Gives every matching record. */
  all(options?: Options): Promise<List<R>> {
    return this.read('all', options, async (session) =>
      List((await fetch(session, this.mapping, this.description)) as R[]),
    );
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

  /**
   * Gives the matching record with this key, or `null`. A key of several columns is an array or an object.
   *
   * @example
   * await Users.include('team').find(7);
   */
  find(id: Id | null | readonly Id[] | Conditions<T>, options?: Options): Promise<R | null> {
    return this.read('find', options, (session) =>
      this.byKey(session, (fields) => {
        if (fields.length === 1) return [id];
        if (isSequence(id) && [...id].length === fields.length) return [...id];
        if (isPlainObject(id) || isKeyedCollection(id))
          return fields.map((field) => fieldsOf(this.tableName, id).get(field));
        throw new UsageError(`The key of ${this.tableName} is [${fields.join(', ')}]. Give find() a value for each.`);
      }),
    );
  }

  /** Gives the record as the database has it now, or `null` if it is gone or no longer matches. */
  reload(record: R | Input<T>, options?: Options): Promise<R | null> {
    return this.read('reload', options, (session) => {
      const { fields } = this.mapping.partsOf(record);
      return this.byKey(session, (names) => names.map((name) => fields.get(name)));
    });
  }

  /**
   * Deletes the matching rows in one statement, without hooks or dependents, and gives their number.
   *
   * @example
   * await Sessions.where('expiresAt', '<', new Date()).delete();
   */
  delete(options?: Options): Promise<number>;
  delete(...args: unknown[]): Promise<number> {
    const [options] = args;
    const keys = isPlainObject(options) || options === undefined ? Object.keys(options ?? {}).join() : undefined;
    const isOptions = keys === 'transaction';
    // A record that turned out to be undefined or empty must not empty the table either.
    const isAbsent = args.length === 0 || (keys === '' && this.description.where.length > 0);
    return this.read('delete', isOptions ? (options as Options) : undefined, (session) => {
      if (isOptions || isAbsent) return deleteMatching(session, this.mapping, this.description);
      throw new UsageError(
        `delete() deletes every ${this.tableName} row that a query matches, and takes only { transaction }. ` +
          'To remove one record, use destroy(record).',
      );
    });
  }

  /** Gives a knex builder for the query. Its rows are the driver's, not records. */
  query(options?: Options): Knex.QueryBuilder {
    const { database, knex } = this.session('query', options);
    const table = database.catalog.cached(this.tableName);
    return selectBuilder(knex, planSelect(database, this.tableName, table, this.description));
  }

  /** Describes the table's columns, as knex's `columnInfo()` does. */
  schema(options?: Options): Promise<Record<string, Knex.ColumnInfo>> {
    return this.read('schema', options, async (session) => {
      await session.table(this.tableName);
      const dot = this.tableName.indexOf('.');
      const builder = session.knex(this.tableName.slice(dot + 1));
      if (dot > 0) builder.withSchema(this.tableName.slice(0, dot));
      return session.withConnection((connection) => builder.connection(connection).columnInfo());
    });
  }

  /** Shows the SQL, with its values written in, without asking the database. */
  override toString(): string {
    const database = this.mapping.registry.database();
    return display(database.knex, selectSql(planSelect(database, this.tableName, undefined, this.description, 'show')));
  }

  /** @internal */
  protected derive(description: Description): Query<T, R> {
    return new Query(this.mapping, description);
  }

  /** @internal */
  private async one(session: Session, description: Description): Promise<R | null> {
    const limit = Math.min(description.limit ?? 1, 1);
    return ((await fetch(session, this.mapping, { ...description, limit }))[0] as R | undefined) ?? null;
  }

  /** @internal */
  private async byKey(session: Session, valuesFor: (fields: string[]) => unknown[]): Promise<R | null> {
    const fields = mustKeyColumns(this.mapping, await session.table(this.tableName)).map(({ field }) => field);
    const conditions = valuesFor(fields).map((value, index): Condition => among(fields[index], [value]));
    return this.one(session, { ...narrowed(this.description, ...conditions), limit: undefined, offset: undefined });
  }
}
