import { KleinError, quoted, UsageError } from '../../errors';
import type { Broker } from '../connection';
import { FORMAT } from './format';

/** Where a state is kept. */
export interface Place {
  readonly broker: Broker;
  /** The name of both the exchange and the queue. */
  readonly name: string;
  /** What the state is of, such as `topology`. A state of another kind is refused. */
  readonly kind: string;
  /** The setting that gives `name`, for messages. Default: `bunny-x`. */
  readonly setting?: string;
}

export function checkName({ name, setting = 'bunny-x' }: Place): void {
  const refuse = (rule: string) => new UsageError(`${setting} names the state's exchange and queue, so ${rule}.`);
  if (typeof name !== 'string' || name === '') throw refuse('it must be text that is not empty');
  if (Buffer.byteLength(name) > 255) throw refuse('it can have at most 255 bytes');
  if (name.startsWith('amq.')) throw refuse('it cannot start with "amq.", which RabbitMQ keeps for itself');
  // RabbitMQ drops line breaks from a name that is declared, but not from one that is used.
  if (/\p{Cc}/u.test(name)) throw refuse('it cannot hold a line break or another control character');
}

export const where = ({ broker, name }: Place): string => `${quoted(name)} at ${broker.label}`;

export const missing = (place: Place): KleinError =>
  new UsageError(
    `There is no state in ${where(place)}. Check ${place.setting ?? 'bunny-x'}, or run: klein rabbitmq init`,
    {
      code: 'STATE_MISSING',
    },
  );

export const exists = (place: Place): KleinError =>
  new UsageError(`The state in ${where(place)} already exists. It was left as it is.`, { code: 'STATE_EXISTS' });

export const foreign = (place: Place, why: string): KleinError =>
  new UsageError(
    `${where(place)} is not Klein's ${place.kind} state: ${why}. It was left as it is. ` +
      `Give ${place.setting ?? 'bunny-x'} a name that nothing else uses.`,
    { code: 'STATE_FOREIGN' },
  );

/** The queue is declared as a state's, so a new name would most likely leave a good state behind. */
export const littered = (place: Place, what: string): KleinError =>
  new UsageError(
    `The state's queue ${where(place)} holds ${what}. It was left as it is. ` +
      "Stop what publishes there, copy Klein's message, purge the queue, and publish the copy to it.",
    { code: 'STATE_FOREIGN' },
  );

export const newer = (place: Place, format: number): KleinError =>
  new UsageError(
    `The state in ${where(place)} has format ${format}, and this Klein reads format ${FORMAT}. Upgrade Klein.`,
    { code: 'STATE_FOREIGN' },
  );

const ANEW = 'to start anew, with no record of what was already added or applied';

export const emptied = (place: Place): KleinError =>
  new KleinError(
    `The state in ${where(place)} is gone: its queue was purged, or a policy expired its message. ` +
      `Publish a copy of the message to the queue, or delete both the queue and the exchange ${ANEW}.`,
    { code: 'STATE_LOST' },
  );

export const queueless = (place: Place): KleinError =>
  new KleinError(
    `There is an exchange ${where(place)}, but no queue of that name to hold a state. ` +
      `If the exchange serves something else, give ${place.setting ?? 'bunny-x'} another name. ` +
      `If the state's queue was deleted, restore it from a copy, or delete the exchange too, ${ANEW}.`,
    { code: 'STATE_LOST' },
  );
