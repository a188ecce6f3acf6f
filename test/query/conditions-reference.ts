// What conditions mean, worked out in memory from docs/conditions.md. It shares no code with the compiler.
import { isDeepStrictEqual } from 'node:util';
import Klein from '../../src';

const { op } = Klein;

export type Check = { name: string; operands: any[] };
export type Spec =
  | { kind: 'field'; through: string[]; column: string; keys: string[]; check: Check }
  | { kind: 'and' | 'or'; parts: Spec[] }
  | { kind: 'not'; part: Spec }
  | { kind: 'some'; relation: string; part: Spec };

/** Rows hold each relation as an array. */
export function holds(spec: Spec, row): boolean {
  switch (spec.kind) {
    case 'and':
      return spec.parts.every((part) => holds(part, row));
    case 'or':
      return spec.parts.some((part) => holds(part, row));
    case 'not':
      return !holds(spec.part, row);
    case 'some':
      return row[spec.relation].some((related) => holds(spec.part, related));
    case 'field':
      return spec.through
        .reduce((rows, relation) => rows.flatMap((each) => each[relation]), [row])
        .flatMap((each) => spec.keys.reduce((values, key) => values.flatMap((v) => step(v, key)), [each[spec.column]]))
        .some((value) => passes(spec.check, value, row));
  }
}

function step(value, key: string): unknown[] {
  const member = (it) =>
    it && typeof it === 'object' && !Array.isArray(it) && Object.hasOwn(it, key) ? it[key] : null;
  if (!Array.isArray(value)) return [member(value)];
  if (/^\d+$/.test(key)) return [value[Number(key)] ?? null];
  return value.length > 0 ? value.map(member) : [null];
}

const same = (a, b) => isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

/** NaN, with which no comparison holds, for values of different kinds. */
function order(a, b): number {
  if (a === null || b === null || typeof a !== typeof b) return NaN;
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : a - b;
}

const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function likeRegex(pattern: string): string {
  const any = { '%': '[^]*', _: '(?:[\\ud800-\\udbff][\\udc00-\\udfff]|[^\\ud800-\\udfff])' };
  return `^${pattern.replace(/\\([^])|[^]/gu, (token, escaped) => any[token] ?? literal(escaped ?? token))}$`;
}

function passes({ name, operands }: Check, value, row): boolean {
  const [first, second] = operands.map((each) => (each?.name === 'column' ? row[each.operands[0]] : each));
  const bothSet = value !== null && first !== null;
  const items = Array.isArray(value) ? value : undefined;
  const has = (wanted) => items?.some((item) => same(item, wanted)) ?? false;
  // Without the u flag, JavaScript too matches letters by their capitals, and keeps ASCII to itself.
  const matches = (regex: string) =>
    typeof value === 'string' && new RegExp(regex, name[0] === 'i' ? 'i' : '').test(value);
  const meanings = {
    eq: () => (operands[0]?.name !== 'column' || bothSet) && same(value, first),
    ne: () => (operands[0]?.name === 'column' ? bothSet : value !== null) && !same(value, first),
    gt: () => order(value, first) > 0,
    gte: () => order(value, first) >= 0,
    lt: () => order(value, first) < 0,
    lte: () => order(value, first) <= 0,
    between: () => order(value, first) >= 0 && order(value, second) <= 0,
    in: () => first.some((each) => same(value, each)),
    notIn: () => first.length === 0 || (value !== null && !first.some((each) => same(value, each))),
    isNull: () => value === null,
    notNull: () => value !== null,
    like: () => matches(likeRegex(first)),
    contains: () => matches(literal(first)),
    startsWith: () => matches(`^${literal(first)}`),
    endsWith: () => matches(`${literal(first)}$`),
    has: () => has(first),
    hasAny: () => first.some(has),
    hasAll: () => items !== undefined && first.every(has),
    length: () => passes(first, items?.length ?? null, row),
    and: () => operands.every((each) => passes(each, value, row)),
    or: () => operands.some((each) => passes(each, value, row)),
    not: () => !passes(first, value, row),
  };
  return (meanings[name] ?? meanings[name.slice(1)])();
}

const NESTING = ['and', 'or', 'not', 'length'];
const pathOf = ({ through, column, keys }) => [...through, column, ...keys].join('.');

function toOperator({ name, operands }: Check) {
  return op[name](
    ...operands.map((each) => (NESTING.includes(name) || each?.name === 'column' ? toOperator(each) : each)),
  );
}

/** The argument of `where`. Only `whereHas` and `filter` can say `some`. */
export function toWhere(spec: Spec) {
  if (spec.kind === 'field') return { [pathOf(spec)]: toOperator(spec.check) };
  if (spec.kind === 'some') throw new Error('where() cannot say this.');
  return spec.kind === 'not' ? op.not(toWhere(spec.part)) : op[spec.kind](...spec.parts.map(toWhere));
}

function spell({ name, operands }: Check) {
  const all = operands.map((each) => (NESTING.includes(name) || each?.name === 'column' ? spell(each) : each));
  return { [`$${name}`]: ['and', 'or', 'between'].includes(name) ? all : all.length > 0 ? all[0] : true };
}

export function toFilter(spec: Spec) {
  if (spec.kind === 'field') return { [pathOf(spec)]: spell(spec.check) };
  if (spec.kind === 'some') return { [spec.relation]: { $some: toFilter(spec.part) } };
  return spec.kind === 'not' ? { $not: toFilter(spec.part) } : { [`$${spec.kind}`]: spec.parts.map(toFilter) };
}
