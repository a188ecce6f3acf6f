// The only file that leans on the internals of Map. test/record holds it to a plain Map on each major of Immutable.
import { Map } from 'immutable';
import { INSPECT, print, type Inspection } from './inspect';
import { Layout, type Output } from './layout';
import { assign, type Fields } from './plain';

export { Layout };

export type Row = Map<string, unknown>;

interface Internals {
  size: number;
  _root: unknown;
  __ownerID: unknown;
  __hash: number | undefined;
  __altered: boolean;
  __ensureOwner(owner: unknown): Internals;
  get(key: unknown, notSet?: unknown): unknown;
  set(key: unknown, value: unknown): Internals;
  remove(key: unknown): Internals;
  clear(): Internals;
  has(key: unknown): boolean;
  equals(other: unknown): boolean;
  toJSON(): Fields;
  toString(): string;
}

interface RowMap extends Internals {
  _layout: Layout;
  /** In the order of `_layout`. Gone once the keys differ from it, or the Map is mutable; then `_trie` is the truth. */
  _cells: readonly unknown[] | undefined;
  _trie: unknown;
  /** The record as it was loaded. A loaded record has none, as it is its own. `null` if it never was loaded. */
  _origin: RowMap | null | undefined;
}

const NO_COLUMNS = new Layout([], '');

const base = (Map as unknown as { prototype: Internals }).prototype;

function construct(this: RowMap, layout: Layout, cells: RowMap['_cells'], origin: RowMap['_origin']): void {
  this.size = cells ? cells.length : 0;
  this._layout = layout;
  this._cells = cells;
  if (origin !== undefined) this._origin = origin;
}

const RowMap = construct as unknown as new (...args: Parameters<typeof construct>) => RowMap;

function memoryOf(record: RowMap): RowMap | null {
  return record._origin === undefined ? record : record._origin;
}

function withEntriesOf(map: Internals, layout: Layout, origin: RowMap | null): RowMap {
  const record = new RowMap(layout, undefined, origin);
  record.size = map.size;
  record._trie = map._root;
  record.__ownerID = map.__ownerID;
  record.__hash = map.__hash;
  return record;
}

/** Gives the result of an inherited method the memory of the Map that it was derived from. */
function remember(source: RowMap, result: Internals): Internals {
  return result === source ? source : withEntriesOf(result, source._layout, memoryOf(source));
}

/** The entries that are not hidden, in the order of the columns. */
function visibleFields(record: RowMap): Fields {
  const hidden = record._layout.output?.hidden;
  const fields: Fields = {};
  eachField(record as unknown as Row, (value, key) => hidden?.has(key) || assign(fields, key, value));
  return fields;
}

const NOT_SET = {};

interface Overrides extends Partial<RowMap> {
  delete: unknown;
  [INSPECT](...inspection: Inspection): string;
}

function remove(this: RowMap, key: unknown): Internals {
  return remember(this, base.remove.call(this, key));
}

const overrides: Overrides & ThisType<RowMap> = {
  // Most records never set these, and are half the size without them.
  _trie: undefined,
  _origin: undefined,
  __ownerID: undefined,
  __hash: undefined,
  __altered: false,
  get _root() {
    const cells = this._cells;
    if (cells && !this._trie) {
      const plain = Map().withMutations((map) => this._layout.keys.forEach((key, i) => map.set(key, cells[i])));
      this._trie = (plain as unknown as Internals)._root;
    }
    return this._trie;
  },
  set _root(root) {
    this._trie = root;
  },
  get(key, notSet) {
    const position = this._cells && this._layout.positionOf(key);
    if (position !== undefined) return (this._cells as unknown[])[position];
    const compute = this._layout.computer(key);
    if (compute) return compute(this as unknown as Row);
    return this._cells && typeof key === 'string' ? notSet : base.get.call(this, key, notSet);
  },
  has(key) {
    return !this._layout.computer(key) && this.get(key, NOT_SET) !== NOT_SET;
  },
  set(key, value) {
    const position = this._layout.positionOf(key);
    if (this._layout.computer(key)) return this;
    if (!this._cells || position === undefined) return remember(this, base.set.call(this, key, value));
    if (this._cells[position] === value) return this;
    return new RowMap(this._layout, this._cells.with(position, value), memoryOf(this));
  },
  equals(other) {
    // Immutable compares through `get`, which would take a computed field for an entry.
    const computes = this._layout.output?.computed.size && this !== other;
    return base.equals.call(computes ? withEntriesOf(this, NO_COLUMNS, null) : this, other);
  },
  toJSON() {
    const fields = visibleFields(this);
    const { output } = this._layout;
    for (const key of output?.computed.keys() ?? []) {
      if (!output?.hidden.has(key) && this._layout.computer(key)) assign(fields, key, this.get(key));
    }
    return fields;
  },
  toString() {
    const hidden = this._layout.output?.hidden;
    return base.toString.call(hidden ? (this as unknown as Row).deleteAll(hidden) : this);
  },
  // Without it, Node would print the cells and the origin. It computes nothing, so that logging cannot throw.
  [INSPECT](...inspection) {
    return print(visibleFields(this), inspection);
  },
  remove,
  delete: remove,
  __ensureOwner(owner) {
    return remember(this, base.__ensureOwner.call(this, owner));
  },
};

// `constructor` stays Map's, because jest and others compare it.
construct.prototype = Object.create(base, Object.getOwnPropertyDescriptors(overrides));

/** A record that is its own memory. It takes over `cells`. */
export function loadedRow(layout: Layout, cells: readonly unknown[]): Row {
  return new RowMap(layout, cells, undefined) as unknown as Row;
}

/** A loaded record with one more loaded value, such as a relation. */
export function withLoaded(row: Row, key: string, value: unknown): Row {
  const { _layout: layout, _cells: cells = [] } = row as unknown as RowMap;
  const position = layout.positionOf(key);
  // No array literal, for the reason in list.ts.
  return position === undefined
    ? loadedRow(layout.with(key), cells.toSpliced(cells.length, 0, value))
    : loadedRow(layout, cells.with(position, value));
}

/** The rows of one result, as they were loaded, with some of their fields hidden. */
export function withHidden(rows: readonly Row[], names: readonly string[]): Row[] {
  const loaded = rows as unknown as RowMap[];
  const layout = loaded[0]?._layout.hiding(names);
  return loaded.map(({ _cells: cells = [] }) => loadedRow(layout, cells));
}

/** The record that `value` was derived from, as it was loaded. With `table`, only if it came from there. */
export function originOf(value: unknown, table?: string): Row | undefined {
  if (!(value instanceof RowMap) || (table !== undefined && value._layout.table !== table)) return undefined;
  return (memoryOf(value) ?? undefined) as Row | undefined;
}

/** The identity of the table that a record was loaded from. */
export function tableOf(row: Row): string | undefined {
  return row instanceof RowMap ? row._layout.table : undefined;
}

/** The same entries and the same memory, with a model's hidden and computed fields. */
export function withOutput(row: Row, output: Output): Row {
  if (!(row instanceof RowMap)) {
    return withEntriesOf(row as unknown as Internals, new Layout([...row.keys()], '', output), null) as unknown as Row;
  }
  const layout = row._layout.showing(output);
  if (layout === row._layout) return row;
  if (row._cells) return new RowMap(layout, row._cells, row._origin) as unknown as Row;
  const entries = row.deleteAll([...output.computed.keys()].filter((key) => layout.computer(key)));
  return withEntriesOf(entries as unknown as Internals, layout, memoryOf(row)) as unknown as Row;
}

/** Where a record came from, and how it is shown. Nothing for any other value. */
export function layoutOf(value: unknown): Layout | undefined {
  return value instanceof RowMap ? value._layout : undefined;
}

/** Whether this is `{ ...record }`, which holds the record's internals and none of its fields. */
export function isSpreadRecord(value: object): boolean {
  return !(value instanceof RowMap) && (value as Partial<RowMap>)._layout instanceof Layout;
}

/** A record's values in the order of its layout. Nothing once its keys differ from that, or for any other value. */
export function cellsOf(value: unknown): readonly unknown[] | undefined {
  return value instanceof RowMap ? value._cells : undefined;
}

/** Visits a Map's fields: a record's in the order of its columns, and without building its trie. */
export function eachField(map: Iterable<[string, unknown]>, visit: (value: unknown, key: string) => void): void {
  if (!(map instanceof RowMap)) {
    for (const [key, value] of map) visit(value, key);
    return;
  }
  const { _layout: layout, _cells: cells } = map;
  if (cells) return layout.keys.forEach((key, position) => visit(cells[position], key));
  const row = map as unknown as Row;
  for (const key of layout.keys) if (row.has(key)) visit(row.get(key), key);
  for (const [key, value] of row) if (layout.positionOf(key) === undefined) visit(value, key);
}
