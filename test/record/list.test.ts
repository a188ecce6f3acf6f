import { inspect } from 'node:util';
import fc from 'fast-check';
import { is, List } from 'immutable';
import { asList } from '../../src/record/list';

const numbers = (length) => Array.from({ length }, (_, index) => index);
const withoutOwners = (list) => JSON.stringify({ ...list }, (key, value) => (key === 'ownerID' ? undefined : value));

// The trie gains a level after 1,024 values, and another after 32,768.
const SIZES = [0, 1, 31, 32, 33, 64, 65, 1023, 1024, 1025, 1056, 1057];

const edits: Record<string, (list, n: number) => any> = {
  push: (list, n) => list.push(...numbers(n % 70)),
  unshift: (list, n) => list.unshift(...numbers(n % 70)),
  pop: (list) => list.pop(),
  shift: (list) => list.shift(),
  set: (list, n) => list.set(n, 'set'),
  delete: (list, n) => list.delete(n),
  slice: (list, n) => list.slice(n % 40, n),
  setSize: (list, n) => list.setSize(n),
  reverse: (list) => list.reverse(),
  withMutations: (list, n) => list.withMutations((each) => each.set(n, 'mutated').push('last')),
};

test.each([...SIZES, 32_768, 32_769])('builds the trie that Immutable does for %i values', (size) => {
  expect(withoutOwners(asList(numbers(size)))).toBe(withoutOwners(List(numbers(size))));
});

test('prints its items, and not its trie', () => {
  expect([[], [1, List([2])]].map((values) => inspect(asList(values)))).toEqual(['List []', 'List [ 1, List [ 2 ] ]']);
  expect(inspect(asList(numbers(40)), { maxArrayLength: 1 })).toBe('List [ 0, ... 39 more items ]');
});

test('behaves as a plain List under any edits, which leave it and its source as they were', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(edits)), fc.nat(1100)), { maxLength: 6 });
  const property = fc.property(fc.constantFrom(...SIZES), steps, (size, sequence) => {
    const source = numbers(size);
    const [built, plain] = [asList(source), List(source)];
    const edited = (list) => sequence.reduce((each, [name, n]) => edits[name](each, n), list);
    expect(is(edited(built), edited(plain))).toBe(true);
    expect(source.join()).toBe(numbers(size).join());
    source.fill(-1);
    expect(is(built, plain)).toBe(true);
    expect(built.hashCode()).toBe(plain.hashCode());
  });
  fc.assert(property, { seed: 5, numRuns: 150 });
});
