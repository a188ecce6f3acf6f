// Leans on the internals of Immutable's List. test/record holds it to a plain List on each supported major.
import { List } from 'immutable';
import { printing } from './inspect';

interface TrieNode {
  constructor: new (array: unknown[]) => TrieNode;
}

interface Internals {
  size: number;
  _capacity: number;
  _level: number;
  _root: TrieNode;
  _tail: TrieNode;
}

const BITS = 5;
const WIDTH = 1 << BITS;

/**
 * The same as `List(values)`, with nodes that are slices of `values`. Immutable makes each node from an array literal,
 * which V8 soon starts to allocate as old. Such a node keeps its records alive until a full collection, long after the
 * List is gone, and that makes large reads half as slow again.
 */
export function asList<T>(values: readonly T[]): List<T> {
  if (values.length <= WIDTH) return printing(List(values));
  const inTrie = (values.length - 1) & -WIDTH;
  const list = List(values.slice(0, 1)) as unknown as Internals;
  const Node = list._tail.constructor;
  const parentsOf = (children: readonly unknown[], count = children.length): TrieNode[] =>
    Array.from({ length: Math.ceil(count / WIDTH) }, (_, at) => new Node(children.slice(at * WIDTH, (at + 1) * WIDTH)));

  let nodes = parentsOf(parentsOf(values, inTrie));
  for (; inTrie >= 2 ** (list._level + BITS); list._level += BITS) nodes = parentsOf(nodes);
  list._root = nodes[0];
  list._tail = new Node(values.slice(inTrie));
  list.size = list._capacity = values.length;
  return printing(list as unknown as List<T>);
}
