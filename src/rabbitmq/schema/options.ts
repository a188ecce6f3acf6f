import { fields, flag, oneOf, shortText, whole, type Check } from './checks';
import { table } from './table';
import type { ExchangeOptions, MessageOptions, QueueOptions } from './types';

// amqplib ignores an option that it does not know, and takes "false" for true.

export const exchangeOptions: Check<ExchangeOptions> = fields({
  durable: flag,
  internal: flag,
  autoDelete: flag,
  alternateExchange: shortText,
  arguments: table({ 'alternate-exchange': shortText }),
});

const notExclusive: Check<false> = (value, place, faults) =>
  flag(value, place, faults)
    ? faults.add(place, 'would have the queue deleted as soon as the command ends. Remove it.')
    : false;

const overflow = oneOf('drop-head', 'reject-publish', 'reject-publish-dlx');
const queueMode = oneOf('default', 'lazy');

export const queueOptions: Check<QueueOptions> = fields({
  durable: flag,
  autoDelete: flag,
  exclusive: notExclusive,
  messageTtl: whole(0),
  expires: whole(1),
  deadLetterExchange: shortText,
  deadLetterRoutingKey: shortText,
  maxLength: whole(0),
  maxPriority: whole(0, 255),
  overflow,
  queueMode,
  arguments: table({
    'x-message-ttl': whole(0),
    'x-expires': whole(1),
    'x-dead-letter-exchange': shortText,
    'x-dead-letter-routing-key': shortText,
    'x-max-length': whole(0),
    'x-max-length-bytes': whole(0),
    'x-max-priority': whole(0, 255),
    'x-overflow': overflow,
    'x-queue-mode': queueMode,
    'x-queue-type': shortText,
    'x-single-active-consumer': flag,
  }),
});

const routingKeys: Check<string | string[]> = (value, place, faults) =>
  Array.isArray(value)
    ? value.map((key, index) => shortText(key, `${place}[${index}]`, faults) ?? '')
    : shortText(value, place, faults);

const expiration: Check<string | number> = (value, place, faults) =>
  typeof value === 'string' && /^\d{1,15}$/.test(value) ? value : whole(0)(value, place, faults);

const deliveryMode: Check<boolean | number> = (value, place, faults) =>
  typeof value === 'boolean' ? value : whole(1, 2)(value, place, faults);

export const messageOptions: Check<MessageOptions> = fields({
  persistent: flag,
  deliveryMode,
  mandatory: flag,
  expiration,
  priority: whole(0, 255),
  timestamp: whole(0),
  contentType: shortText,
  contentEncoding: shortText,
  correlationId: shortText,
  replyTo: shortText,
  messageId: shortText,
  type: shortText,
  userId: shortText,
  appId: shortText,
  CC: routingKeys,
  BCC: routingKeys,
  headers: table(),
});
