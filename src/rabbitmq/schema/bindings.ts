import { fields, shortText, type Check, type Faults } from './checks';
import { table } from './table';
import type { Exchange, ExchangeBinding, Queue, QueueBinding } from './types';

const args = table();

export function queueBinding(exchange: Check<Exchange>, queue: Check<Queue>): Check<QueueBinding> {
  const check = fields({ queue, exchange, pattern: shortText, args }, ['queue', 'exchange']);
  return (value, place, faults) => {
    const given = check(value, place, faults) ?? {};
    const pattern = patternOf(given, given.exchange, place, faults);
    if (!given.queue || !given.exchange) return undefined;
    return { queue: given.queue.name, exchange: given.exchange.name, pattern, args: given.args ?? {} };
  };
}

export function exchangeBinding(exchange: Check<Exchange>): Check<ExchangeBinding> {
  const ends = { destination: exchange, source: exchange };
  const check = fields({ ...ends, pattern: shortText, args }, ['destination', 'source']);
  return (value, place, faults) => {
    const given = check(value, place, faults) ?? {};
    const pattern = patternOf(given, given.source, place, faults);
    if (!given.destination || !given.source) return undefined;
    return { destination: given.destination.name, source: given.source.name, pattern, args: given.args ?? {} };
  };
}

function patternOf(given: { pattern?: string }, source: Exchange | undefined, place: string, faults: Faults): string {
  const isIgnored = !source?.type || source.type === 'fanout' || source.type === 'headers';
  if (!isIgnored && !('pattern' in given))
    faults.add(`${place}.pattern`, `is missing, and a ${source.type} exchange routes by it.`);
  return given.pattern ?? '';
}
