import { types } from 'node:util';
import { fields, shortText, whole, type Check } from './checks';
import { messageOptions } from './options';
import type { Exchange, Message, Queue } from './types';

const MOST_COPIES = 1_000_000;
/** RabbitMQ 4's default limit. */
const MOST_BYTES = 16 * 1024 * 1024;

const content: Check<{ bytes: Buffer; isJson: boolean }> = (value, place, faults) => {
  const isJson = typeof value !== 'string' && !types.isUint8Array(value);
  let bytes: Buffer;
  try {
    bytes = Buffer.from(isJson ? JSON.stringify(value) : value);
  } catch {
    return faults.add(place, 'cannot be written as JSON. Give text, or plain data that does not hold itself.');
  }
  if (bytes.length <= MOST_BYTES) return { bytes, isJson };
  return faults.add(place, `is larger than ${MOST_BYTES / 1024 / 1024} MiB. Shorten it.`);
};

export function message(exchange: Check<Exchange>, queue: Check<Queue>): Check<Message> {
  const check = fields(
    { exchange, key: shortText, queue, content, count: whole(1, MOST_COPIES), options: messageOptions },
    ['content'],
  );
  return (value, place, faults) => {
    const given = check(value, place, faults);
    if (!given) return undefined;
    if ('exchange' in given === 'queue' in given)
      return faults.add(place, 'must have either an "exchange" with a "key", or a "queue".');
    if ('exchange' in given && !('key' in given)) faults.add(`${place}.key`, 'is missing. For no key, write "".');
    if ('queue' in given && 'key' in given) faults.add(`${place}.key`, 'has no use with a "queue". Remove it.');
    if (given.exchange?.options.internal)
      faults.add(`${place}.exchange`, 'is internal, so nothing can be published to it.');

    const target = given.exchange
      ? { exchange: given.exchange.name, key: given.key ?? '' }
      : given.queue && { queue: given.queue.name };
    if (!target || !given.content) return undefined;
    const options = { ...(given.content.isJson && { contentType: 'application/json' }), ...given.options };
    return { ...target, content: given.content.bytes, count: given.count ?? 1, options };
  };
}
