import { createHash } from 'node:crypto';
import { isPlainObject } from '../../record/plain';
import type { Schema } from '../schema';
import type { Seed } from './ledger';
import { assertDeclarable, entitiesOf, prefixed } from './names';
import { seedsOf } from './seeds';

/** A schema with the names that it has on the broker. */
export interface Plan extends Schema {
  readonly prefix: string;
  readonly names: { exchanges: string[]; queues: string[] };
  readonly digest: string;
  readonly seeds: readonly Seed[];
}

export function planOf(schema: Schema, prefix: string, bunnyX: string): Plan {
  const own = new Set([...schema.exchanges, ...schema.queues].map(({ name }) => name));
  const full = (name: string): string => prefixed(prefix, name);
  const inValue = (value: unknown): unknown => {
    if (typeof value === 'string') return own.has(value) ? full(value) : value;
    if (Array.isArray(value)) return value.map(inValue);
    return isPlainObject(value) ? inside(value) : value;
  };
  const inside = <T extends object>(table: T): T =>
    Object.fromEntries(Object.entries(table).map(([key, value]) => [key, inValue(value)])) as T;

  const renamed: Schema = {
    exchanges: schema.exchanges.map(({ name, type, options }) => ({
      name: full(name),
      type,
      options: inside(options),
    })),
    queues: schema.queues.map(({ name, options }) => ({ name: full(name), options: inside(options) })),
    queueBindings: schema.queueBindings.map(({ queue, exchange, pattern, args }) => ({
      queue: full(queue),
      exchange: full(exchange),
      pattern,
      args: inside(args),
    })),
    exchangeBindings: schema.exchangeBindings.map(({ destination, source, pattern, args }) => ({
      destination: full(destination),
      source: full(source),
      pattern,
      args: inside(args),
    })),
    messages: schema.messages.map((message) =>
      message.queue === undefined
        ? { ...message, exchange: full(message.exchange) }
        : { ...message, queue: full(message.queue) },
    ),
  };
  const names = {
    exchanges: renamed.exchanges.map(({ name }) => name),
    queues: renamed.queues.map(({ name }) => name),
  };
  for (const entity of entitiesOf(names)) assertDeclarable(entity, bunnyX);
  return { ...renamed, prefix, names, digest: digestOf(schema), seeds: seedsOf(schema.messages) };
}

function digestOf({ messages, ...entities }: Schema): string {
  const hash = createHash('sha256').update(JSON.stringify(entities));
  for (const { content, ...message } of messages)
    hash.update(JSON.stringify([message, content.length])).update(content);
  return hash.digest('hex');
}
