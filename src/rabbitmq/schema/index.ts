import { resolve } from 'node:path';
import { UsageError } from '../../errors';
import { exchangeBinding, queueBinding } from './bindings';
import { Faults, fields, type Check } from './checks';
import { exchange, queue, reference, unique } from './entities';
import { readJsonFile } from './file';
import { message } from './messages';
import { table } from './table';
import type { Schema, SchemaDefinition, Table } from './types';

export type * from './types';

const LONGEST_LIST = 10_000;

const list: Check<unknown[]> = (value, place, faults) => {
  if (!Array.isArray(value)) return faults.add(place, 'must be a list, in [square brackets].');
  return value.length <= LONGEST_LIST
    ? Array.from(value)
    : faults.add(place, `has more than ${LONGEST_LIST} entries. Split the schema.`);
};

const lists = fields({ exchanges: list, queues: list, queueBindings: list, exchangeBindings: list, messages: list });

/** Checks all of a schema, or of the file at that path. One error says every fault, each with its place. */
export function readSchema(source: string | SchemaDefinition): Schema {
  if (typeof source !== 'string') return checkSchema(source, new Faults('The schema'));
  const path = resolve(source);
  const definition = readJsonFile(path);
  if (definition === undefined) throw new UsageError(`There is no schema file ${path}. Correct the path.`);
  return checkSchema(definition, new Faults(path));
}

/** Checks a rule's arguments, as a binding's are checked, and gives a copy. */
export function readArgs(args: unknown): Table {
  const faults = new Faults('The rule');
  const checked = table()(args ?? {}, 'args', faults);
  faults.throwIfAny();
  return checked ?? {};
}

function checkSchema(definition: unknown, faults: Faults): Schema {
  const given = lists(definition, '', faults) ?? {};
  const each = <T>(name: keyof Schema, check: Check<T>): T[] =>
    (given[name] ?? []).flatMap((entry, index) => check(entry, `${name}[${index}]`, faults) ?? []);

  const exchanges = each('exchanges', unique(exchange));
  const queues = each('queues', unique(queue));
  const [toExchange, toQueue] = [reference('exchanges', exchanges), reference('queues', queues)];
  const queueBindings = each('queueBindings', queueBinding(toExchange, toQueue));
  const exchangeBindings = each('exchangeBindings', exchangeBinding(toExchange));
  const messages = each('messages', message(toExchange, toQueue));
  faults.throwIfAny();
  return { exchanges, queues, queueBindings, exchangeBindings, messages };
}
