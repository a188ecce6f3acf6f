import { isPlainObject } from '../../record/plain';
import { includes, prefixed, type Entity } from './names';
import type { Instance, Route, Rule } from './types';

/** The copies of one content among a schema's messages. */
export interface Seed {
  readonly hash: string;
  readonly count: number;
}

export interface StoredInstance extends Instance {
  /** Tells whether an `add` that is run again has the same schema. */
  digest: string;
  /** The schema's own messages, which an unfinished `add` may have left in its queues. */
  seeds: readonly Seed[];
  /** Those of its queues that are streams. */
  streams: readonly string[];
}

/** The value of the state. It holds lists, so that no prefix or key ever becomes a property's name. */
export interface Ledger {
  readonly instances: readonly StoredInstance[];
  readonly rules: readonly Rule[];
}

export const EMPTY_LEDGER: Ledger = { instances: [], rules: [] };

export const instanceIn = (ledger: Ledger, prefix: string): StoredInstance | undefined =>
  ledger.instances.find((instance) => instance.prefix === prefix);

export const ruleIn = (ledger: Ledger, key: string): Rule | undefined => ledger.rules.find((rule) => rule.key === key);

/** The instance other than `prefix` that has this exchange or queue. */
export const otherOwnerOf = (ledger: Ledger, prefix: string, entity: Entity): Instance | undefined =>
  ledger.instances.find((instance) => instance.prefix !== prefix && includes(instance, entity));

/** The rules that lead to an instance, may still do so, or start at one of its exchanges. */
export function rulesUsing(ledger: Ledger, { prefix, exchanges }: Instance): Rule[] {
  const uses = (route: Route): boolean =>
    route.prefix === prefix || exchanges.includes(route.source) || exchanges.includes(targetOf(route));
  return ledger.rules.filter((rule) => routesOf(rule).some(uses));
}

export const targetOf = ({ prefix, destination }: Pick<Route, 'prefix' | 'destination'>): string =>
  prefixed(prefix, destination);

/** Every route that may be bound. */
export const routesOf = ({ prefix, source, destination, args, previous }: Rule): Route[] => [
  { prefix, source, destination, args },
  ...previous,
];

export const shown = ({ prefix, status, exchanges, queues }: Instance): Instance => ({
  prefix,
  status,
  exchanges,
  queues,
});

/** Without an instance, it takes that of the prefix out. */
export function withInstance(ledger: Ledger, prefix: string, instance: StoredInstance | undefined): Ledger {
  return { ...ledger, instances: replaced(ledger.instances, instanceIn(ledger, prefix), instance) };
}

export function withRule(ledger: Ledger, key: string, rule: Rule | undefined): Ledger {
  return { ...ledger, rules: replaced(ledger.rules, ruleIn(ledger, key), rule) };
}

function replaced<T>(list: readonly T[], old: T | undefined, next: T | undefined): T[] {
  const added = next === undefined ? [] : [next];
  return old === undefined ? [...list, ...added] : list.flatMap((item) => (item === old ? added : [item]));
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isListOf = (value: unknown, fits: (item: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every(fits);

const isRoute = (value: unknown): value is Record<string, unknown> =>
  isPlainObject(value) && [value.prefix, value.source, value.destination].every(isText) && isPlainObject(value.args);

const isRule = (value: unknown): boolean => isRoute(value) && isText(value.key) && isListOf(value.previous, isRoute);

const isSeed = (value: unknown): boolean => isPlainObject(value) && isText(value.hash) && Number.isInteger(value.count);

const isInstance = (value: unknown): boolean =>
  isPlainObject(value) &&
  isText(value.prefix) &&
  isListOf(value.exchanges, isText) &&
  isListOf(value.queues, isText) &&
  isListOf(value.seeds, isSeed) &&
  isListOf(value.streams, isText);

export const isLedger = (value: unknown): value is Ledger =>
  isPlainObject(value) && isListOf(value.instances, isInstance) && isListOf(value.rules, isRule);
