import { types } from 'node:util';
import { quoted, unknownName, UsageError } from '../../errors';
import { isPlainObject } from '../../record/plain';
import { readArgs } from '../schema';
import { targetOf } from './ledger';
import { assertFits, assertNotState, patternOf } from './names';
import type { CommandOptions, Route, RuleOptions } from './types';

const COMMON = ['uri', 'bunnyX', 'force', 'lockTimeout', 'log', 'debug'];
export const OF_RULE = ['prefix', 'key', 'source', 'destination', 'args'];

const TYPES = { force: 'boolean', updateRule: 'boolean', log: 'function', debug: 'function' };

export function assertOptions(name: string, options: CommandOptions, own: readonly string[]): void {
  const given: unknown = options;
  if (!isPlainObject(given)) throw new UsageError(`${name}() takes an object of options, with "uri" and "bunnyX".`);
  const known = [...own, ...COMMON];
  for (const [key, value] of Object.entries(given)) {
    if (value !== undefined && !known.includes(key))
      throw new UsageError(unknownName(`${name}()`, 'option', key, known));
  }
  for (const [key, type] of Object.entries(TYPES)) {
    if (given[key] !== undefined && typeof given[key] !== type)
      throw new UsageError(`The option "${key}" must be a ${type}.`);
  }
  assertText('bunny-x', options.bunnyX);
}

export const missing = (setting: string): UsageError =>
  new UsageError(`The ${setting} is missing. Give it with --${setting}, or as an option of the function.`);

export function assertText(setting: string, value: unknown, { mayBeEmpty = false } = {}): asserts value is string {
  if (value === undefined || (value === '' && !mayBeEmpty)) throw missing(setting);
  if (typeof value !== 'string') throw new UsageError(`The ${setting} must be text. Put it in quotes.`);
  // RabbitMQ drops line breaks from a name, and half a surrogate pair is sent as another character.
  if (/[\p{Cc}\p{Cs}]/u.test(value))
    throw new UsageError(`The ${setting} ${quoted(value)} has a control character. Remove it.`);
  assertFits(setting, value);
}

export function assertPrefix(prefix: unknown): void {
  assertText('prefix', prefix, { mayBeEmpty: true });
}

/** A rule as a command asks for it. */
export interface Wanted {
  readonly key: string;
  readonly route: Route;
}

export function wantedBy(options: CommandOptions & Pick<RuleOptions, 'prefix'> & Partial<RuleOptions>): Wanted {
  const { key, prefix, source, destination, bunnyX, force } = options;
  assertPrefix(prefix);
  assertText('key', key);
  assertText('source', source);
  assertText('destination', destination);
  if (!force && /[.*#\s]/.test(key)) {
    throw new UsageError(
      `The key ${quoted(key)} must be one word of a routing key. Remove each dot, space, "*" and "#" from it.`,
    );
  }
  assertFits('pattern', patternOf(key));
  const route = { prefix, source, destination, args: sorted(readArgs(options.args)) };
  for (const name of [source, targetOf(route)]) {
    assertFits('exchange name', name);
    assertNotState({ kind: 'exchange', name }, bunnyX);
  }
  return { key, route };
}

/**
 * Gives arguments their one spelling. RabbitMQ takes two spellings for one binding, so a move from one to the other
 * would unbind the rule.
 */
function sorted(table: Readonly<Record<string, unknown>>): Record<string, unknown> {
  const inValue = (value: unknown): unknown => {
    if (types.isUint8Array(value))
      throw new UsageError("A rule's args are stored as JSON. Give text in place of bytes.");
    if (isPlainObject(value) && '!' in value)
      throw new UsageError(`A rule's args cannot name a value's type with "!". Give the plain value.`);
    if (typeof value === 'string') return asSent(value);
    return Array.isArray(value) ? value.map(inValue) : isPlainObject(value) ? sorted(value) : value;
  };
  const entries = Object.entries(table).map(([key, value]) => [asSent(key), inValue(value)] as const);
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

const asSent = (text: string): string => Buffer.from(text).toString();
