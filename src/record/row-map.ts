// The only file that leans on Immutable's internals. test/record holds it to a plain Map on each supported major.
import { Map } from 'immutable';

export type Row = Map<string, unknown>;

/** The keys that all rows of one result share. */
export class Layout {
  readonly positions: ReadonlyMap<unknown, number>;
  readonly #extensions = new globalThis.Map<string, Layout>();

  /** @param table Tells which table of which database the rows come from. */
  constructor(
    readonly keys: readonly string[],
    readonly table: string,
  ) {
    this.positions = new globalThis.Map(keys.map((key, position) => [key, position]));
  }

  with(key: string): Layout {
    let layout = this.#extensions.get(key);
    if (!layout) this.#extensions.set(key, (layout = new Layout([...this.keys, key], this.table)));
    return layout;
  }
}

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
}

interface RowMap extends Internals {
  _layout: Layout;
  /** In the order of `_layout`. Gone once the keys differ from it, or the Map is mutable; then `_trie` is the truth. */
  _cells: readonly unknown[] | undefined;
  _trie: unknown;
  /** The record as it was loaded. A loaded record has none, as it is its own. */
  _origin: RowMap | undefined;
}

const base = (Map as unknown as { prototype: Internals }).prototype;

function construct(this: RowMap, layout: Layout, cells: RowMap['_cells'], origin: RowMap | undefined): void {
  this.size = cells ? cells.length : 0;
  this._layout = layout;
  this._cells = cells;
  this._trie = undefined;
  this._origin = origin;
  this.__ownerID = undefined;
  this.__hash = undefined;
  this.__altered = false;
}

const RowMap = construct as unknown as new (...args: Parameters<typeof construct>) => RowMap;

/** Gives the result of an inherited method the memory of the Map that it was derived from. */
function remember(source: RowMap, result: Internals): Internals {
  if (result === source) return source;
  const derived = new RowMap(source._layout, undefined, source._origin ?? source);
  derived.size = result.size;
  derived._trie = result._root;
  derived.__ownerID = result.__ownerID;
  derived.__hash = result.__hash;
  return derived;
}

function remove(this: RowMap, key: unknown): Internals {
  return remember(this, base.remove.call(this, key));
}

const overrides: Partial<Internals> & { delete: unknown } & ThisType<RowMap> = {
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
    if (!this._cells || typeof key !== 'string') return base.get.call(this, key, notSet);
    const position = this._layout.positions.get(key);
    return position === undefined ? notSet : this._cells[position];
  },
  set(key, value) {
    const position = this._layout.positions.get(key);
    if (!this._cells || position === undefined) return remember(this, base.set.call(this, key, value));
    if (this._cells[position] === value) return this;
    return new RowMap(this._layout, this._cells.with(position, value), this._origin ?? this);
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
  const position = layout.positions.get(key);
  return position === undefined
    ? loadedRow(layout.with(key), [...cells, value])
    : loadedRow(layout, cells.with(position, value));
}

/** The record that `value` was derived from, as it was loaded. With `table`, only if it came from there. */
export function originOf(value: unknown, table?: string): Row | undefined {
  if (!(value instanceof RowMap) || (table !== undefined && value._layout.table !== table)) return undefined;
  return (value._origin ?? value) as unknown as Row;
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
  for (const [key, value] of row) if (!layout.positions.has(key)) visit(value, key);
}
