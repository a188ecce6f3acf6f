import { Map as ImmutableMap, isMap } from 'immutable';
import type { Database } from '../connection/database';
import { quoted, UsageError } from '../errors';
import type { Description } from '../query/description';
import { isCollection, isKeyedCollection, isPlainObject, isSequence, type Fields } from '../record/plain';
import { eachField, originOf, type Row } from '../record/row-map';
import { parseRelation, type RelationSpec } from '../relations/spec';
import { HOOKS, type Parts, type Writable } from '../write/writable';
import { descriptionOf } from './methods/base';
import { checked } from './options';
import type { Context, CustomType, Definition, SerializeOptions } from './types';

/** The models of one Klein instance, and its connection. */
export interface Registry {
  /** Throws when there is no connection. */
  database(): Database;
  mapping(tableName: string): Mapping;
  isDefined(tableName: string): boolean;
  /** The query for every row of a model. */
  query(mapping: Mapping): unknown;
}

const OPTIONS = [
  'primaryKey',
  'generateId',
  'defaults',
  'timestamps',
  'hooks',
  'contexts',
  'type',
  'relations',
  'hidden',
];
const STAMPS = ['createdAt', 'updatedAt', 'created_at', 'updated_at'];
const WHOLE: SerializeOptions = { context: '*', contextName: null };

/** A model's definition, checked and in one spelling. */
export class Mapping implements Writable {
  readonly primaryKey: readonly string[] | undefined;
  readonly generateId: Writable['generateId'];
  readonly defaults: Fields;
  readonly timestamps: Writable['timestamps'];
  readonly hooks: Writable['hooks'];
  readonly contexts: Record<string, Context<Fields, unknown>>;
  readonly type: CustomType<Fields, unknown>;
  readonly relations: ReadonlyMap<string, RelationSpec>;
  readonly hidden: ReadonlySet<string>;

  constructor(
    readonly registry: Registry,
    readonly tableName: string,
    given: Definition<Fields, unknown> | undefined,
  ) {
    const owner = `The definition of ${tableName}`;
    const {
      primaryKey,
      generateId,
      defaults,
      timestamps,
      hooks,
      contexts,
      type,
      relations,
      hidden = [],
    } = checked(owner, given, OPTIONS);
    const insist = (holds: boolean, option: string, wanted: string): void => {
      if (!holds) throw new UsageError(`${owner} needs ${wanted} for ${quoted(option)}.`);
    };
    const entries = <V>(option: string, value: Record<string, V> | undefined): [string, V][] => {
      insist(value === undefined || isPlainObject(value), option, 'an object');
      return Object.entries(value ?? {}).filter(([, each]) => each !== undefined);
    };

    this.primaryKey = primaryKey === undefined ? undefined : [primaryKey].flat();
    insist(
      this.primaryKey?.every(isName) !== false && this.primaryKey?.length !== 0,
      'primaryKey',
      'a column or several',
    );
    insist(generateId === undefined || typeof generateId === 'function', 'generateId', 'a function');
    this.generateId = generateId;
    this.defaults = Object.fromEntries(entries('defaults', defaults));

    const stamps = typeof timestamps === 'boolean' ? {} : checked(owner, timestamps, STAMPS, 'timestamp');
    for (const [key, name] of entries('timestamps', stamps))
      insist(name === false || isName(name), key, 'a column or false');
    this.timestamps =
      timestamps === false
        ? { createdAt: false, updatedAt: false }
        : { createdAt: stamps.createdAt ?? stamps.created_at, updatedAt: stamps.updatedAt ?? stamps.updated_at };

    this.hooks = Object.fromEntries(
      entries('hooks', checked(owner, hooks, HOOKS, 'hook')).map(([name, hook]) => {
        insist(typeof hook === 'function', name, 'a function');
        return [name, hook.bind(hooks)];
      }),
    );
    this.contexts = contexts ?? {};
    for (const [name, context] of entries('contexts', contexts))
      insist(isContext(context), name, "a list of fields, '*' or a function");
    this.type = type ?? {};
    for (const method of ['factory', 'instanceOf', 'serialize'] as const) {
      insist(this.type[method] === undefined || typeof this.type[method] === 'function', method, 'a function');
    }
    insist(Array.isArray(hidden) && hidden.every(isName), 'hidden', 'a list of fields');
    this.hidden = new Set(hidden);
    this.relations = new Map(
      entries('relations', relations).map(([name, each]) => [name, parseRelation(tableName, name, each)]),
    );
  }

  sibling(tableName: string): this {
    return (tableName === this.tableName ? this : this.registry.mapping(tableName)) as this;
  }

  /** What a function such as `(query) => query.where(…)` makes of the query for every row. */
  describe(callback: (query: never) => unknown): Description {
    return descriptionOf(callback(this.registry.query(this) as never), this, 'A function that is given a query');
  }

  present(row: Row): unknown {
    return this.type.factory ? this.type.factory(row as never) : row;
  }

  isInstance(value: unknown): boolean {
    if (typeof value !== 'object' || value === null) return false;
    if (this.type.instanceOf) return Boolean(this.type.instanceOf(value));
    if (isCollection(value)) return this.type.factory !== undefined || isKeyedCollection(value);
    return this.type.factory !== undefined && !isPlainObject(value) && !Array.isArray(value);
  }

  instanceFrom(value: unknown): unknown {
    return this.isInstance(value)
      ? value
      : this.present(isMap(value) ? (value as Row) : ImmutableMap(this.partsOf(value).fields));
  }

  withoutRelations(instance: unknown): unknown {
    const { fields } = this.partsOf(instance);
    const names = [...this.relations.keys()];
    if (isMap(instance)) return instance.deleteAll(names);
    return names.some((name) => fields.has(name)) ? this.present(ImmutableMap(fields).deleteAll(names)) : instance;
  }

  partsOf(value: unknown): Parts {
    const serialized = this.type.serialize && this.isInstance(value) ? this.type.serialize(value, WHOLE) : value;
    const fields = fieldsOf(this.tableName, serialized);
    const wrapped = serialized === value ? undefined : wrappedOrigin(value as object, fields);
    return { fields, origin: originOf(value) ?? originOf(serialized) ?? wrapped };
  }
}

/** The memory of the record that an instance of a custom type keeps in a property. Its fields are other records. */
function wrappedOrigin(instance: object, fields: Map<string, unknown>): Row | undefined {
  const others = [...fields.values()];
  return originOf(Object.values(instance).find((each) => originOf(each) && !others.includes(each)));
}

/** The defined fields of a Map or an object. */
export function fieldsOf(tableName: string, value: unknown): Map<string, unknown> {
  if (typeof value !== 'object' || value === null || isSequence(value)) {
    const kind = value === null ? 'null' : isSequence(value) ? 'a list' : typeof value;
    throw new UsageError(`A ${tableName} record must be a Map or an object, not ${kind}.`);
  }
  if (typeof (value as PromiseLike<unknown>).then === 'function') {
    throw new UsageError(`A ${tableName} record must be a Map or an object, not a promise. Is an await missing?`);
  }
  const fields = new Map<string, unknown>();
  eachField(isKeyedCollection(value) || value instanceof Map ? value : Object.entries(value), (each, name) => {
    if (each !== undefined) fields.set(name, each);
  });
  return fields;
}

function isContext(value: unknown): value is Context<Fields, unknown> {
  return value === '*' || typeof value === 'function' || (Array.isArray(value) && value.every(isName));
}

function isName(value: unknown): boolean {
  return typeof value === 'string' && value !== '';
}
