import { isList } from 'immutable';
import type { Column, Table } from '../connection/table';
import { UsageError } from '../errors';
import { keyOf, keyText, type Key } from '../query/keys';
import { keyColumns } from '../query/source';
import { FieldMap } from '../record/field-map';
import { isSequence } from '../record/plain';
import { originOf, withLoaded, type Row } from '../record/row-map';
import { isPartlySeen, isSeen, noteSeen, seenWith } from '../relations/seen';
import { isToMany, type RelationSpec } from '../relations/spec';
import { mayHoldRecords } from './undeclared';
import type { Failure } from './validation/failure';
import type { Parts, Writable } from './writable';

/** Where a record was found in what the caller gave. */
export interface Place {
  /** The relation of `via`. */
  readonly name?: string;
  /** The relation's value, or the list that was given. */
  readonly among: unknown;
  readonly input: unknown;
}

const NO_RELATIONS: readonly [string, unknown][] = [];

/** One record of a graph, on its way into the database. */
export class Draft {
  /** Without relations. Fields that are not columns stay until the end, for hooks to read. */
  fields!: FieldMap;
  /** The row that this one was loaded from, if it is that row that is being saved. */
  readonly origin: Row | undefined;
  /** The record that the input was derived from, even if this is a copy of it. */
  readonly source: Row | undefined;
  /** Unknown until the database has been asked. */
  exists: boolean | undefined;
  /** The key of the row to update. */
  key: Key | undefined;
  /** The row to update as it is now, for a record that does not remember it. */
  current: Row | undefined;
  stored: Row | undefined;
  /** The relation whose list this record is in. */
  heldBy: RelationSpec | undefined;
  place: Place | undefined;
  /** It is `judged` once its rules have been applied, and `final` once no hook can change it. */
  stage: 'given' | 'judged' | 'final' = 'given';
  failures: Failure[] | undefined;
  /** The fields that get their values only once other records are stored. */
  awaited: Set<string> | undefined;
  // Made on first use, as most records have no relations.
  #pending: Map<RelationSpec, unknown> | undefined;
  #saved: Map<string, unknown> | undefined;
  #assigned: Map<string, unknown> | undefined;
  #result: unknown;
  /** The lists that were traced to a load by their records, or `undefined` for those that could not be. */
  #traced: Map<string, unknown[] | undefined> | undefined;

  constructor(
    readonly model: Writable,
    readonly table: Table,
    readonly input: unknown,
    /** The record through which the graph reached this one. */
    readonly via: Draft | undefined,
    isNew = false,
    parts: Parts = model.partsOf(input),
  ) {
    this.take(table, parts);
    this.source = parts.origin;
    if (isNew) {
      this.exists = false;
      return;
    }
    table.assertHome(parts.origin);
    const origin = originOf(parts.origin, table.identity);
    const columns = keyColumns(model, table);
    if (origin && (columns.length === 0 || !columns.every(({ field }) => origin.has(field)))) {
      throw new UsageError(
        `The ${table.name} record was loaded without a key, so its row cannot be found again. ` +
          'Select its key columns, or name them in the model\'s "primaryKey".',
      );
    }
    if (origin && sameKey(keyOf(origin, columns), keyOf(this.fields, columns), columns)) this.origin = origin;
  }

  /** The relations that are still to be saved. */
  get pending(): Map<RelationSpec, unknown> {
    return (this.#pending ??= new Map());
  }

  get hasPending(): boolean {
    return Boolean(this.#pending?.size);
  }

  /** The relations as the result will hold them. */
  get saved(): Map<string, unknown> {
    return (this.#saved ??= new Map());
  }

  /** The values that the owner of this record gives it. */
  get assigned(): Map<string, unknown> {
    return (this.#assigned ??= new Map());
  }

  isAssigned(field: string): boolean {
    return this.#assigned?.has(field) === true;
  }

  takeAssigned(): void {
    this.#assigned?.forEach((value, field) => this.fields.set(field, value));
  }

  /** Replaces the fields, and adds the relations among them. It takes them over, and will change them. */
  take(table: Table, { fields }: Parts): void {
    const { relations } = this.model;
    this.fields = fields;
    if (relations.size > 0) {
      for (const name of fields.names) {
        const spec = relations.get(name);
        if (spec && fields.has(name)) this.#hold(spec);
      }
    }
    this.spellAs(table);
  }

  /** Gives each column's value the name that it has in records. An identifier mapper allows another. */
  spellAs(table: Table): void {
    if (!areSpelt(table, this.fields.names)) this.fields = respelt(table, this.fields);
  }

  /** Takes a field to be the inferred relation of that name. */
  claim(spec: RelationSpec): void {
    if (mayHoldRecords(this.fields.get(spec.name))) this.#hold(spec);
  }

  #hold(spec: RelationSpec): void {
    this.pending.set(spec, this.fields.get(spec.name));
    this.fields.delete(spec.name);
  }

  expect(columns: readonly Column[]): void {
    for (const { field } of columns) (this.awaited ??= new Set()).add(field);
  }

  holds(relation: string): boolean {
    if (this.#saved?.has(relation)) return true;
    return this.hasPending && [...this.pending.keys()].some(({ name }) => name === relation);
  }

  /** The records of a pending relation. */
  related(spec: RelationSpec): unknown[] {
    const value = this.pending.get(spec);
    if (isToMany(spec) === isSequence(value)) return recordsIn(value);
    const wanted = isToMany(spec) ? 'a List or an array' : 'one record or null';
    throw new UsageError(`The relation ${this.model.tableName}.${spec.name} takes ${wanted}.`);
  }

  /** The records that a relation held when this one was loaded. Nothing if it was not included. */
  loaded(spec: RelationSpec): unknown[] | undefined {
    // A copy has the same parents, but no children yet.
    const row = spec.kind === 'belongsTo' ? this.source : this.origin;
    return row?.has(spec.name) ? recordsIn(row.get(spec.name)) : undefined;
  }

  /** The records that may be detached for being absent from a pending relation. Nothing if that is all of them. */
  seen(spec: RelationSpec): unknown[] | undefined {
    const loaded = this.loaded(spec);
    if (loaded || !this.exists) return loaded;
    const columns = keyColumns(this.model, this.table);
    const isOwner = (owner: Pick<Row, 'get'>): boolean => sameKey(keyOf(owner, columns), this.key, columns);
    this.#traced ??= new Map();
    if (!this.#traced.has(spec.name)) {
      this.#traced.set(spec.name, seenWith(this.model, spec.name, this.pending.get(spec), isOwner));
    }
    return this.#traced.get(spec.name);
  }

  /** Refuses to replace a whole set with a list that may be what is left of a filtered one. */
  assertSure(spec: RelationSpec): void {
    const { model } = this;
    if (this.source || !isPartlySeen(model, spec.name) || !model.isInstance(this.input) || this.seen(spec)) return;
    throw new UsageError(
      `${model.tableName}.${spec.name} is sometimes included with a filter or a limit, and this instance does not ` +
        'remember what it was loaded with, so nothing is detached. Keep the record that the factory is given in a ' +
        'property of the instance, or save a plain object to replace the whole set.',
    );
  }

  /** Makes the result, once the relations are saved. */
  finish(): void {
    let row = this.stored as Row;
    for (const [name, value] of this.#saved ?? NO_RELATIONS) row = withLoaded(row, name, value);
    this.#result = this.model.present(row);
    for (const [name, value] of this.#saved ?? NO_RELATIONS) {
      const mayForget = this.#traced?.get(name) || isSeen(this.origin?.get(name)) || !originOf(this.#result);
      if (mayForget && isList(value)) noteSeen(this.model, name, row, value);
    }
  }

  /** The saved record, in the model's type. A reference back to one that is not finished gets it without relations. */
  get result(): unknown {
    return this.#result ?? this.model.present(this.stored as Row);
  }
}

function fieldOf(table: Table, name: string): string {
  return table.column(name)?.field ?? name;
}

/** For each table, the last list of names that needed no change. The records of a long list share one. */
const wellSpelt = new WeakMap<Table, readonly string[]>();

function areSpelt(table: Table, names: readonly string[]): boolean {
  if (wellSpelt.get(table) === names) return true;
  for (const name of names) if (fieldOf(table, name) !== name) return false;
  wellSpelt.set(table, names);
  return true;
}

function respelt(table: Table, fields: FieldMap): FieldMap {
  return FieldMap.from(Array.from(fields, ([name, value]) => [fieldOf(table, name), value]));
}

function recordsIn(value: unknown): unknown[] {
  return isSequence(value) ? [...value] : value === null || value === undefined ? [] : [value];
}

export function sameKey(a: Key | undefined, b: Key | undefined, columns: readonly Column[]): boolean {
  return a !== undefined && b !== undefined && keyText(a, columns) === keyText(b, columns);
}
