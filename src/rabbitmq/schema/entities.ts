import { quoted } from '../../errors';
import { fields, hintFor, shortText, type Check } from './checks';
import { exchangeOptions, queueOptions } from './options';
import type { Exchange, Queue } from './types';

const TYPES = ['direct', 'fanout', 'topic', 'headers'];

const name: Check<string> = (value, place, faults) => {
  const text = shortText(value, place, faults);
  if (text?.trim() === '') faults.add(place, 'is empty.');
  // RabbitMQ drops line breaks from a name, and half a surrogate pair is sent as another character.
  else if (text && /[\p{Cc}\p{Cs}]/u.test(text)) faults.add(place, 'has a control character. Remove it.');
  return text;
};

const type: Check<string> = (value, place, faults) =>
  typeof value === 'string' && (TYPES.includes(value) || /^x-\S+$/.test(value))
    ? shortText(value, place, faults)
    : faults.add(place, `must be ${TYPES.join(', ')}, or a plug-in's x-… type.${hintFor(value, TYPES)}`);

const exchangeFields = fields({ name, type, options: exchangeOptions }, ['name', 'type']);

export const exchange: Check<Exchange> = (value, place, faults) => {
  const { name, type = '', options = {} } = exchangeFields(value, place, faults) ?? {};
  return name === undefined ? undefined : { name, type, options };
};

const queueFields = fields({ name, options: queueOptions }, ['name']);

export const queue: Check<Queue> = (value, place, faults) => {
  const { name, options = {} } = queueFields(value, place, faults) ?? {};
  const { arguments: args = {} } = options;
  const kind = args['x-queue-type'];
  if ((kind === 'quorum' || kind === 'stream') && (options.durable === false || options.autoDelete))
    faults.add(`${place}.options`, `make a ${kind} queue, which must be durable and not autoDelete.`);
  const hasKey = 'deadLetterRoutingKey' in options || 'x-dead-letter-routing-key' in args;
  if (hasKey && !('deadLetterExchange' in options || 'x-dead-letter-exchange' in args))
    faults.add(`${place}.options`, 'have a dead-letter routing key, and so need a deadLetterExchange.');
  return name === undefined ? undefined : { name, options };
};

/** Refuses a second entity of one name in a list. */
export function unique<T extends Exchange | Queue>(check: Check<T>): Check<T> {
  const places = new Map<string, string>();
  return (value, place, faults) => {
    const entity = check(value, place, faults);
    if (!entity) return undefined;
    const first = places.get(entity.name);
    if (first) return faults.add(`${place}.name`, `is ${quoted(entity.name)}, as in ${first}. Rename or remove one.`);
    places.set(entity.name, place);
    return entity;
  };
}

/** The name of one of these entities, which it gives. */
export function reference<T extends Exchange | Queue>(list: string, entities: readonly T[]): Check<T> {
  const byName = new Map(entities.map((entity) => [entity.name, entity]));
  return (value, place, faults) => {
    const text = shortText(value, place, faults);
    if (text === undefined) return undefined;
    if (byName.has(text)) return byName.get(text);
    const hint = hintFor(text, [...byName.keys()]) || ' Add it there.';
    return faults.add(place, `is ${quoted(text)}, which is not among this schema's ${list}.${hint}`);
  };
}
