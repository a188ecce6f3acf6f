import type { Options } from 'amqplib';

// All of this is stored in users' brokers. See docs/rabbitmq/state.md before changing any of it.

export const FORMAT = 1;
export const EXCHANGE_TYPE = 'direct';
export const ROUTING_KEY = 'klein.state';

/**
 * Only a classic queue has exclusive consumers. `x-overflow` keeps a length policy from dropping the state. Since few
 * other queues have it without a limit, declaring it again also tells a state's queue from another, with nothing read.
 */
export const QUEUE: Options.AssertQueue = {
  durable: true,
  arguments: { 'x-queue-type': 'classic', 'x-overflow': 'reject-publish' },
};

export const PROPERTIES: Options.Publish = { persistent: true, contentType: 'application/json', appId: 'klein' };

export interface Envelope {
  /** What the state is of, such as `topology`. */
  readonly klein: string;
  readonly format: number;
  /** Of the messages in the queue, the one with the highest is the state. */
  readonly sequence: number;
  readonly value: unknown;
}

export function encode(kind: string, sequence: number, value: unknown): Buffer {
  return Buffer.from(JSON.stringify({ klein: kind, format: FORMAT, sequence, value } satisfies Envelope));
}

/** Gives `undefined` for a message that Klein did not write. Of a newer format, trust only `klein` and `format`. */
export function decode(content: Buffer): Envelope | undefined {
  let body: Partial<Envelope> | null;
  try {
    body = JSON.parse(content.toString()) as Partial<Envelope> | null;
  } catch {
    return undefined;
  }
  if (typeof body?.klein !== 'string' || typeof body.format !== 'number') return undefined;
  const isWhole = body.format === FORMAT && Number.isSafeInteger(body.sequence) && 'value' in body;
  return isWhole || body.format > FORMAT ? (body as Envelope) : undefined;
}
