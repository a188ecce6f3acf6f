/* eslint-disable @typescript-eslint/ban-ts-comment -- see typing/facts.ts on variance */
import { Map, type List } from 'immutable';
import { fromCaller } from '../errors';
import { everything } from '../query/description';
import { isChange } from '../record/changes';
import { printing } from '../record/inspect';
import { asList } from '../record/list';
import { isSequence } from '../record/plain';
import { knownSpec } from '../relations/inferred';
import { saveRecords } from '../write/save';
import { validateRecords } from '../write/validation/survey';
import { inputOf } from './input';
import type { Mapping } from './mapping';
import { CALL_OPTIONS, instantOf } from './options';
import type { AnyFields, FieldName, Options, Row, SaveOptions } from './types';
import type { OnlyAny } from './typing/facts';
import type {
  ClientFields,
  Created,
  GivenName,
  Many,
  New,
  NewRow,
  OwnRow,
  Saved,
  WithRelations,
  Written,
} from './typing/writes';
import { Archiving } from './writes/archiving';

/** The repository of one table: the query for all its rows, and the ways to write them. */
export class Model<
  /** @ts-ignore */
  out T = AnyFields,
  /** @ts-ignore */
  out R = Row<T>,
  /** @ts-ignore */
  out K = object,
> extends Archiving<T, R, K> {
  /** @internal */
  constructor(mapping: Mapping) {
    super(mapping, everything);
  }

  /**
   * Inserts a record with the relations on it, and gives it as stored. A list gives a List, in the same order.
   *
   * @example
   * await Users.create({ name: 'Ada', posts: [{ title: 'Notes' }] });
   */
  create(record: OnlyAny, options?: SaveOptions): Promise<R>;
  create(record: NewRow<K>, options?: SaveOptions): Promise<R>;
  create(records: Many<R | New<T, K>>, options?: SaveOptions): Promise<List<R>>;
  create<Names extends GivenName<K>>(
    record: WithRelations<K, Names>,
    options?: SaveOptions,
  ): Promise<Created<T, R, K, Names>>;
  create(record: R | New<T, K>, options?: SaveOptions): Promise<R>;
  create(input: unknown, options?: SaveOptions): Promise<unknown> {
    return this.store('create', input, options);
  }

  /**
   * Writes what has changed in a record and its relations, and gives it as stored. One that has no row is inserted.
   *
   * @example
   * await Users.save(user.set('name', 'Ada'));
   * // update "users" set "name" = 'Ada', "updatedAt" = '…' where "id" = 7 returning *
   */
  save(record: OnlyAny, options?: SaveOptions): Promise<R>;
  save<Loaded extends OwnRow<K>>(record: Loaded, options?: SaveOptions): Promise<Saved<R, K, Loaded>>;
  save<Loaded extends OwnRow<K>>(records: Many<Loaded>, options?: SaveOptions): Promise<List<Saved<R, K, Loaded>>>;
  save(records: Many<R | Written<T, K>>, options?: SaveOptions): Promise<List<R>>;
  save(record: R | Written<T, K>, options?: SaveOptions): Promise<R>;
  save(input: unknown, options?: SaveOptions): Promise<unknown> {
    return this.store('save', input, options);
  }

  /**
   * Checks a record and its relations as `save` would, and writes nothing. Every failure is in one `ValidationError`.
   *
   * @example
   * await Users.validate({ email: 'ada' }); // throws, with details: { email: ['must be valid'] }
   */
  validate(record: object, options?: Options): Promise<void> {
    const inputs = isSequence(record) ? [...record] : [record];
    return fromCaller(async () =>
      validateRecords(this.session('validate', options), this.mapping, inputs, isSequence(record)),
    );
  }

  /**
   * Keeps the fields that a client may set: no key, timestamp, audit, version, deletion mark, hidden or `readonly`
   * field, and no relation. Their values are checked when they are saved.
   *
   * @example
   * await Users.save(user.merge(await Users.input(request.body)));
   */
  input(body: unknown, options?: Options): Promise<ClientFields<T, K>> {
    return fromCaller(async () => {
      const session = this.session('input', options);
      return (await session.againIfMigrated(() => inputOf(session, this.mapping, body))) as ClientFields<T, K>;
    });
  }

  /**
   * Gives `[before, after]` for each field that has changed since the record was loaded. It runs no query.
   *
   * @example
   * Users.changes(user.set('name', 'Ada')); // Map { name: ['Augusta', 'Ada'] }
   */
  changes(record: R | Written<T, K>): Map<FieldName<T>, [before: unknown, after: unknown]> {
    const { fields, origin } = this.mapping.partsOf(record);
    const changed = [...fields].filter(
      ([field, value]) => !knownSpec(this.mapping, field) && isChange(origin, field, value),
    );
    return printing(Map(changed.map(([field, value]) => [field as FieldName<T>, [origin?.get(field), value]])));
  }

  /** @internal */
  private store(method: 'create' | 'save', input: unknown, options: SaveOptions | undefined): Promise<unknown> {
    return fromCaller(async () => {
      const session = this.session(method, options, [...CALL_OPTIONS, 'touch']);
      const settings = { isNew: method === 'create', instant: instantOf(options?.touch) };
      if (isSequence(input))
        return asList(await saveRecords(session, this.mapping, [...input], { ...settings, isList: true }));
      return (await saveRecords(session, this.mapping, [input], settings))[0];
    });
  }
}
