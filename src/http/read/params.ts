// Reads what a request asks for, and checks all that needs no schema.
import { parse } from 'qs';
import { quoted, unknownName } from '../../errors';
import { blamingFilter, refusal } from '../../query/filter';
import { parseCounts, parseIncludes, type Include } from '../../query/include';
import { isPlainObject, type Fields } from '../../record/plain';
import { wholeNumber } from '../../wire/arguments';
import { AGGREGATES, type AggregateName } from '../../wire/read';
import type { Access } from '../access';
import { parseJson } from '../transport/parse-json';

const SHOW = ['filter', 'select', 'omit', 'include', 'withCount'];
const RELATED = [...SHOW, 'order', 'limit', 'offset'];
const LIST = [...RELATED, 'page', 'perPage', 'after', 'count', 'aggregate'];
const WITH_AGGREGATE = ['aggregate', 'filter', 'order', 'limit', 'offset'];
/** A little past what a filter may hold, so that the filter's own message is the one given. */
const QUERY_STRING = { depth: 24, parameterLimit: 1200, arrayLimit: 1200 };

/** What is asked of the records of one level. */
export interface Asked {
  filter?: unknown;
  order?: string;
  select?: string[];
  omit?: string[];
  limit?: number;
  offset?: number;
  readonly includes: Map<string, Asked>;
  /** By the field that each goes in. */
  readonly counts: Map<string, { relation: string; filter: unknown }>;
}

export interface AskedList extends Asked {
  page?: number;
  after?: string;
  count?: boolean;
  aggregate?: [AggregateName, string][];
}

interface Budget {
  readonly limits: Access['limits'];
  includes: number;
}

export function nothingAsked(): Asked {
  return { includes: new Map(), counts: new Map() };
}

/** Whether a read filters, includes or counts, and so may go through relations. */
export function reachesOut({ filter, includes, counts }: Asked): boolean {
  return filter !== undefined || includes.size + counts.size > 0;
}

/** @param params A URL's, or a posted body. */
export function askedOfShow(params: unknown, limits: Access['limits']): Asked {
  return blamingFilter(() => fill(nothingAsked(), checked(params, SHOW, 'This read'), { limits, includes: 0 }, 0));
}

export function askedOfList(params: unknown, limits: Access['limits']): AskedList {
  return blamingFilter(() => {
    const given = checked(params, LIST, 'A list');
    const asked: AskedList = fill(nothingAsked(), given, { limits, includes: 0 }, 0);
    if (given.aggregate !== undefined) return { ...asked, aggregate: aggregatesIn(given) };
    for (const name of ['page', 'perPage']) refuseTogether(given, name, ['after', 'limit', 'offset']);
    refuseTogether(given, 'after', ['offset']);
    if (given.perPage !== undefined) asked.limit = wholeNumber('"perPage"', given.perPage, 1);
    if ((given.page ?? given.perPage) !== undefined) asked.page = wholeNumber('"page"', given.page ?? 1, 1);
    if (given.after !== undefined) asked.after = textIn('after', given.after);
    if (given.count !== undefined) asked.count = flagIn('count', given.count);
    if ((asked.limit ?? 0) <= limits.pageSize) return asked;
    throw refusal(`A page may hold at most ${limits.pageSize} records. Ask for fewer, and then for the next page.`);
  });
}

/** The parameters that are given, if each is known. A null is not given. */
function checked(params: unknown, known: readonly string[], owner: string): Fields {
  const isUrl = params instanceof URLSearchParams;
  if (!isUrl && !isPlainObject(params)) throw refusal(`${owner} takes an object of parameters.`);
  const names = isUrl ? [...params.keys()].map((key) => key.split('[')[0]) : Object.keys(params);
  const stranger = names.find((name) => !known.includes(name));
  if (stranger !== undefined) {
    const hint = isUrl ? ' A condition is written as filter[age]=18.' : '';
    throw refusal(unknownName(owner, 'parameter', stranger, known) + hint);
  }
  return Object.fromEntries(Object.entries(isUrl ? nested(params) : params).filter(([, value]) => value !== null));
}

/** qs would pass over what it does not like, and a filter that lost a part would match more rows. */
function nested(params: URLSearchParams): Fields {
  for (const key of params.keys()) {
    if (/^\w+(\[[^[\]]*\])*$/.test(key) && !key.includes('[__proto__]')) continue;
    throw refusal(`The parameter ${quoted(key)} cannot be read. Write filter[age][$gte]=18, or give JSON.`);
  }
  try {
    return parse(String(params), {
      ...QUERY_STRING,
      plainObjects: true,
      strictDepth: true,
      throwOnLimitExceeded: true,
    });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw refusal(
      `A URL may have at most ${QUERY_STRING.parameterLimit} parameters, nested ${QUERY_STRING.depth} levels deep.`,
    );
  }
}

function fill(asked: Asked, given: Fields, budget: Budget, depth: number): Asked {
  const set = <Name extends keyof Asked>(name: Name, read: (value: unknown) => Asked[Name]): void => {
    if (given[name] === undefined) return;
    if (asked[name] !== undefined) throw refusal(`"${name}" is given twice for one relation.`);
    asked[name] = read(given[name]);
  };
  set('filter', (value) => structureIn('filter', value));
  set('order', (value) => namesIn('order', value).join(','));
  set('select', (value) => namesIn('select', value));
  set('omit', (value) => namesIn('omit', value));
  set('limit', (value) => wholeNumber('"limit"', value, 0));
  set('offset', (value) => wholeNumber('"offset"', value, 0));
  for (const [path, inner] of relationsIn('include', given.include, RELATED)) {
    for (const include of parseIncludes('include', [path])) add(asked, include, inner, budget, depth + 1);
  }
  for (const [text, { filter }] of relationsIn('withCount', given.withCount, ['filter'])) {
    const [{ relation, countAs = relation }] = parseCounts([text]);
    if (asked.counts.has(countAs)) throw refusal(`Two counts would be put in the field ${quoted(countAs)}.`);
    spend(budget, depth + 1);
    asked.counts.set(countAs, { relation, filter: structureIn('filter', filter) });
  }
  return asked;
}

function add(owner: Asked, { relation, nested }: Include, given: Fields, budget: Budget, depth: number): void {
  let asked = owner.includes.get(relation);
  if (!asked) {
    spend(budget, depth);
    owner.includes.set(relation, (asked = nothingAsked()));
  }
  if (nested.length === 0) fill(asked, given, budget, depth);
  for (const each of nested) add(asked, each, given, budget, depth + 1);
}

function spend(budget: Budget, depth: number): void {
  const { limits } = budget;
  assertDepth(depth, limits);
  if (++budget.includes <= limits.includes) return;
  throw refusal(`A read may include and count at most ${limits.includes} relations.`);
}

export function assertDepth(depth: number, limits: Access['limits']): void {
  if (depth > limits.depth) throw refusal(`A path may go through at most ${limits.depth} relations.`);
}

/** Names, or an object from each name to `true` or its own parameters. */
function relationsIn(name: string, given: unknown, known: readonly string[]): [string, Fields][] {
  const value = structureIn(name, given);
  if (value === undefined) return [];
  // The commas of an include may be inside brackets.
  if (name === 'include' && typeof value === 'string') return [[value, {}]];
  if (!isPlainObject(value)) return listIn(name, value).map((each) => [each, {}]);
  return Object.entries(value).map(([key, inner]) => [
    key,
    inner === true || inner === 'true' ? {} : checked(inner, known, `The ${name} of ${quoted(key)}`),
  ]);
}

function aggregatesIn(given: Fields): [AggregateName, string][] {
  const others = LIST.filter((name) => !WITH_AGGREGATE.includes(name));
  refuseTogether(given, 'aggregate', others);
  const entries = Object.entries(checked(structureIn('aggregate', given.aggregate), AGGREGATES, '"aggregate"'));
  if (entries.length === 0) throw refusal('"aggregate" names nothing to work out. Write aggregate[sum]=age.');
  return entries.map(([name, field]) => [name as AggregateName, textIn(name, field)]);
}

function refuseTogether(given: Fields, name: string, others: readonly string[]): void {
  const other = given[name] === undefined ? undefined : others.find((each) => given[each] !== undefined);
  if (other) throw refusal(`"${name}" and "${other}" cannot be given together.`);
}

/** Text that opens as a JSON object, or as a JSON array of text, is parsed. */
function structureIn(name: string, value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*(\{|\[\s*["\]])/.test(value)) return value;
  try {
    return parseJson(value, QUERY_STRING.depth);
  } catch (error) {
    throw refusal((error as Error).message.replace('The body', `"${name}"`));
  }
}

function namesIn(name: string, given: unknown): string[] {
  return listIn(name, structureIn(name, given));
}

function listIn(name: string, value: unknown): string[] {
  const names: unknown = typeof value === 'string' ? value.split(',').map((each) => each.trim()) : value;
  if (Array.isArray(names) && names.every((each) => typeof each === 'string')) return [...new Set(names)];
  throw refusal(`"${name}" takes names, as an array or with commas between them.`);
}

function textIn(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw refusal(`"${name}" takes one piece of text.`);
}

function flagIn(name: string, value: unknown): boolean {
  if (value === true || value === 'true' || value === '1' || value === '') return true;
  if (value === false || value === 'false' || value === '0') return false;
  throw refusal(`"${name}" is true or false.`);
}
