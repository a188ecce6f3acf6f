import type { EventEmitter } from 'node:events';
import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { loadPeer } from '../dialect/peer';
import { ConnectionError, KleinError } from '../errors';
import { NOT_FOUND, reasonOf, refused, replyCode, RESOURCE_LOCKED, unreachable } from './connection-errors';
import { loginOf, readUri } from './connection-uri';

export interface ConnectOptions {
  /** How many seconds the broker has to let us in. Default: 15. */
  readonly connectTimeout?: number;
  /** How many seconds the broker may block publishing, as it does when short of memory or disk. Default: 30. */
  readonly blockedTimeout?: number;
  readonly debug?: (line: string) => void;
}

export interface QueueFacts {
  /** Those that are ready. AMQP does not count messages that a consumer has yet to acknowledge. */
  readonly messageCount: number;
  readonly consumerCount: number;
  /** It belongs to another connection, so the broker tells no counts, and both are 0. */
  readonly isExclusive: boolean;
}

const CLOSE_MILLISECONDS = 5000;

/** In amqplib 0.10 and 1, `close()` never settles if the connection is lost while it waits for the broker's answer. */
function closingSurely<T extends ChannelModel | ConfirmChannel>(thing: T): T {
  const close = thing.close.bind(thing);
  const closed = new Promise<void>((resolve) => (thing as EventEmitter).once('close', () => resolve()));
  thing.close = () => Promise.race([close(), closed]);
  return thing;
}

/** One connection to RabbitMQ. It never reconnects, since a lock ends with it. */
export class Broker {
  private loss: ConnectionError | undefined;
  private blocked: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;
  private readonly refusals = new WeakMap<ConfirmChannel, Error>();

  constructor(
    /** `host:port/vhost`, for messages. */
    readonly label: string,
    private readonly model: ChannelModel,
    private readonly socket: AbortController,
    blockedTimeout: number,
  ) {
    const lose = (cause?: Error) => {
      clearTimeout(this.blocked);
      const reason = cause ? reasonOf(cause) : 'it was closed';
      this.loss ??= new ConnectionError(`The connection to RabbitMQ at ${label} was lost: ${reason}.`, { cause });
    };
    model.on('error', lose).on('close', lose);
    model.on('unblocked', () => clearTimeout(this.blocked));
    model.on('blocked', (reason: string) => {
      clearTimeout(this.blocked);
      this.blocked = setTimeout(() => {
        this.loss ??= new ConnectionError(
          `RabbitMQ at ${label} has blocked publishing for ${blockedTimeout} s: ${reason}. ` +
            'Clear its alarm, and run this again.',
        );
        socket.abort();
      }, blockedTimeout * 1000);
    });
  }

  /** A new confirm channel. The broker closes it at its first refusal, which rejects the call and crashes nothing. */
  async channel(): Promise<ConfirmChannel> {
    try {
      const channel = closingSurely(await this.model.createConfirmChannel());
      return channel.on('error', (error: Error) => this.refusals.set(channel, error));
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** Gives `work` a channel of its own, closes that afterwards, and explains what `work` throws. */
  async withChannel<T>(work: (channel: ConfirmChannel) => Promise<T>): Promise<T> {
    const channel = await this.channel();
    try {
      return await work(channel);
    } catch (error) {
      throw this.explain(error, channel);
    } finally {
      await channel.close().catch(() => {});
    }
  }

  /**
   * Klein's error for one of amqplib's: a `ConnectionError` if the connection is gone, and else the code `BROKER`.
   * Given the channel, it finds the refusal behind a bare "channel closed". Any other error is given back as it is.
   */
  explain(error: unknown, channel?: ConfirmChannel): unknown {
    if (error instanceof KleinError) return error;
    if (this.loss) return this.loss;
    const cause = replyCode(error) ? error : channel && this.refusals.get(channel);
    if (cause) return refused(cause);
    if (reasonOf(error) !== 'message nacked') return error;
    return new KleinError('RabbitMQ refused a message, as it does when a queue is full or its node is down.', {
      code: 'BROKER',
      cause: error,
    });
  }

  async hasExchange(name: string): Promise<boolean> {
    try {
      await this.withChannel((channel) => channel.checkExchange(name));
      return true;
    } catch (error) {
      if (replyCode(error) === NOT_FOUND) return false;
      throw error;
    }
  }

  /** Gives `undefined` if there is no such queue. */
  async findQueue(name: string): Promise<QueueFacts | undefined> {
    try {
      const { messageCount, consumerCount } = await this.withChannel((channel) => channel.checkQueue(name));
      return { messageCount, consumerCount, isExclusive: false };
    } catch (error) {
      if (replyCode(error) === RESOURCE_LOCKED) return { messageCount: 0, consumerCount: 0, isExclusive: true };
      // A queue whose node is down has the same code, in other words.
      if (replyCode(error) === NOT_FOUND && reasonOf(error).includes('NOT_FOUND - no queue')) return undefined;
      throw error;
    }
  }

  /** Never rejects, and leaves nothing that keeps the process alive. */
  close(): Promise<void> {
    return (this.closing ??= this.end());
  }

  private async end(): Promise<void> {
    const timer = setTimeout(() => this.socket.abort(), CLOSE_MILLISECONDS);
    await this.model.close().catch(() => {});
    clearTimeout(timer);
    this.socket.abort();
  }
}

export async function connect(uri: unknown, options: ConnectOptions = {}): Promise<Broker> {
  const { connectTimeout = 15, blockedTimeout = 30, debug } = options;
  const { href, label } = readUri(uri);
  const amqp = loadPeer<typeof import('amqplib')>('RabbitMQ', 'amqplib');
  debug?.(`Connecting to RabbitMQ at ${label}`);
  // amqplib only half-closes its socket, which then stays open for as long as the other end is silent.
  const socket = new AbortController();
  const timer = setTimeout(() => socket.abort(), connectTimeout * 1000);
  const login = loginOf(href);
  const settings = {
    noDelay: true,
    signal: socket.signal,
    credentials: login && amqp.credentials.plain(...login),
    clientProperties: { connection_name: 'klein' },
  };
  try {
    return new Broker(label, closingSurely(await amqp.connect(href, settings)), socket, blockedTimeout);
  } catch (error) {
    throw unreachable(label, socket.signal.aborted ? new Error(`it did not answer in ${connectTimeout} s`) : error);
  } finally {
    clearTimeout(timer);
  }
}
