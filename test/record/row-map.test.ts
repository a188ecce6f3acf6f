import { inspect } from 'node:util';
import fc from 'fast-check';
import { is, isImmutable, List, Map, Set } from 'immutable';
import { eachField, Layout, loadedRow, originOf, withLoaded, withOutput } from '../../src/record/row-map';

// More than 8, where Immutable changes the kind of its root node.
const KEYS = ['id', 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', '__proto__', 'size'];
const key = fc.constantFrom<any>(...KEYS, 'other', 7);
const value = fc.constantFrom<any>(0, 1, 'x', null, undefined, NaN, Map({ n: 1 }), List([1]));
const start = fc.array(value, { minLength: 1, maxLength: KEYS.length });

const pair = (cells) => ({
  row: loadedRow(new Layout(KEYS.slice(0, cells.length), 't'), [...cells]) as any,
  plain: Map(cells.map((cell, i) => [KEYS[i], cell])) as any,
});

/** These give a Map that remembers its row. */
const edits: Record<string, (map, k, v) => any> = {
  set: (map, k, v) => map.set(k, v),
  setIn: (map, k, v) => map.set(k, Map()).setIn([k, 'deep'], v),
  update: (map, k, v) => map.update(k, () => v),
  updateIn: (map, k, v) => map.updateIn([k], () => v),
  merge: (map, k, v) => map.merge([[k, v]], { merged: true }),
  concat: (map, k, v) => map.concat([[k, v]]),
  mergeWith: (map, k, v) => map.mergeWith((old) => old, [[k, v]]),
  mergeDeep: (map, k, v) => map.mergeDeep(Map([[k, v]])),
  mergeDeepWith: (map, k, v) => map.mergeDeepWith((old) => old, Map([[k, v]])),
  mergeIn: (map, k, v) => map.set(k, Map()).mergeIn([k], { v }),
  mergeDeepIn: (map, k, v) => map.set(k, Map()).mergeDeepIn([k], { v }),
  delete: (map, k) => map.delete(k),
  remove: (map, k) => map.remove(k),
  deleteIn: (map, k) => map.deleteIn([k]),
  removeIn: (map, k) => map.removeIn([k]),
  deleteAll: (map, k) => map.deleteAll([k, 'a']),
  removeAll: (map, k) => map.removeAll([k, 'b']),
  withMutations: (map, k, v) => map.withMutations((mutable) => mutable.set(k, v).delete('c').set('z', 1)),
  asMutable: (map, k, v) => map.asMutable().set(k, v).asImmutable(),
  map: (map, k, v) => map.map((old, name) => (name === k ? v : old)),
};

const others: Record<string, (map, k, v) => any> = {
  clear: (map) => map.clear(),
  clearMutable: (map, k, v) => map.withMutations((mutable) => mutable.clear().set(k, v)),
  filter: (map, k) => map.filter((_, name) => name !== k),
  filterNot: (map, _k, v) => map.filterNot((old) => old === v),
  mapKeys: (map) => map.mapKeys(String),
  mapEntries: (map, _k, v) => map.mapEntries(([name]) => [name, v]),
  toMap: (map) => map.toMap(),
  copy: (map) => Map(map),
  mergedInto: (map) => Map().merge(map),
};

const steps = (methods) => fc.array(fc.tuple(fc.constantFrom(...Object.keys(methods)), key, value), { maxLength: 8 });

function expectAlike(row, plain) {
  expect([Map.isMap(row), isImmutable(row), row.size]).toEqual([true, true, plain.size]);
  expect([is(row, plain), is(plain, row), row.hashCode()]).toEqual([true, true, plain.hashCode()]);
  const read = (map) => [...KEYS, 'other', 7].map((name) => [map.has(name), map.get(name, 'unset')]);
  expect(read(row)).toEqual(read(plain));
}

describe('a record', () => {
  test('equals a plain Map after any sequence of methods, and leaves earlier versions as they were', () => {
    const methods = { ...edits, ...others };
    const property = fc.property(start, steps(methods), (cells, calls) => {
      const history = [pair(cells)];
      for (const [name, k, v] of calls) {
        const { row, plain } = history.at(-1)!;
        history.push({ row: methods[name](row, k, v), plain: methods[name](plain, k, v) });
      }
      for (const { row, plain } of history) expectAlike(row, plain);
    });
    fc.assert(property, { seed: 1, numRuns: 400 });
  });

  test('equals a plain Map with hidden and computed fields too, and shows only what it may', () => {
    const output = {
      hidden: new globalThis.Set(['a']),
      computed: new globalThis.Map([['both', (row) => [row.get('id')]]]),
    };
    const property = fc.property(start, steps(edits), fc.boolean(), (cells, calls, isLoaded) => {
      let { row, plain } = pair(cells);
      const first = (row = withOutput(isLoaded ? row : plain, output));
      for (const [name, k, v] of calls) {
        // Immutable answers a merge into an empty Map with the other Map.
        if (plain.size > 0) [row, plain] = [edits[name](row, k, v), edits[name](plain, k, v)];
      }
      expectAlike(row, plain);
      expect(row).toEqual(plain);
      expect(originOf(row)).toBe(isLoaded ? first : undefined);
      expect(row.get('both')).toEqual([plain.get('id')]);
      expect(Object.keys(row.toJSON()).sort()).toEqual([...plain.delete('a').keys(), 'both'].map(String).sort());
      expect(String(row)).not.toContain('"a"');
    });
    fc.assert(property, { seed: 3, numRuns: 300 });
  });

  test('does not take a computed field for an entry of another Map', () => {
    const row = withOutput(pair([1]).row, {
      hidden: new globalThis.Set(),
      computed: new globalThis.Map([['two', () => 2]]),
    });
    expect([is(row, Map({ two: 2 })), is(Map({ two: 2 }), row)]).toEqual([false, false]);
  });

  test('answers every reading method as a plain Map does', () => {
    const names = new globalThis.Set<string>();
    for (let at = (Map as any).prototype; at !== Object.prototype; at = Object.getPrototypeOf(at)) {
      for (const name of Object.getOwnPropertyNames(at)) if (!/^(_|@@|constructor)/.test(name)) names.add(name);
    }
    expect(names.size).toBeGreaterThan(80);
    const outcome = (map, name, argument) => {
      try {
        const result = map[name](argument);
        // A record's JSON keeps this key, and Immutable's loses it.
        if (name === 'toJSON') delete result['__proto__'];
        return typeof result?.next === 'function' ? [...result] : (result?.toJS?.() ?? result);
      } catch (error) {
        return String(error);
      }
    };
    for (const cells of [[1, 'x'], KEYS.map((_, i) => i)]) {
      for (const name of names) {
        for (const argument of [undefined, 'id', ['id'], 1, (item) => item, Map({ id: 1 })]) {
          const { row, plain } = pair(cells);
          expect([name, outcome(row, name, argument)]).toEqual([name, outcome(plain, name, argument)]);
        }
      }
    }
  });

  test('remembers its row through every edit', () => {
    const property = fc.property(start, steps(edits), (cells, calls) => {
      const { row } = pair(cells);
      const edited = calls.reduce((map, [name, k, v]) => edits[name](map, k, v), row);
      expect(originOf(edited)).toBe(row);
    });
    fc.assert(property, { seed: 2, numRuns: 400 });
  });

  test('is equal to a plain Map for jest, Sets and JSON', () => {
    const { row } = pair([1, 'x']);
    expect(row).toEqual(Map({ id: 1, a: 'x' }));
    expect(row).not.toEqual(Map({ id: 1, a: 'y' }));
    expect(Set([row, Map({ a: 'x', id: 1 })]).size).toBe(1);
    expect(JSON.stringify(row)).toBe('{"id":1,"a":"x"}');
  });

  test('is logged with what it holds, to the depth asked for', () => {
    const { row } = pair([1, List([pair([2, Map({ n: 1 })]).row])]);
    expect(inspect(row, { depth: null })).toBe('Map { id: 1, a: List [ Map { id: 2, a: Map { n: 1 } } ] }');
    expect(inspect(row, { depth: 1 })).toBe('Map { id: 1, a: List [ [Map] ] }');
  });

  test('has no memory of another table, and a plain Map has none', () => {
    const { row, plain } = pair([1]);
    expect([originOf(row, 't'), originOf(row, 'other'), originOf(plain)]).toEqual([row, undefined, undefined]);
  });

  test('takes a loaded relation as part of its memory, and lists its fields in column order', () => {
    const row = withLoaded(pair(KEYS.map((_, i) => i)).row, 'posts', List());
    const keys: string[] = [];
    eachField(row.delete('a').set('new', 1), (_, name) => keys.push(name));
    expect(originOf(row)).toBe(row);
    expect(keys).toEqual([...KEYS.filter((name) => name !== 'a'), 'posts', 'new']);
  });
});
