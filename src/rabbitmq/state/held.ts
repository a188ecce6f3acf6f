import type { ConfirmChannel, ConsumeMessage } from 'amqplib';
import { KleinError } from '../../errors';
import { decode, encode, EXCHANGE_TYPE, FORMAT, PROPERTIES, ROUTING_KEY, type Envelope } from './format';
import { lock, MOST_MESSAGES, type LockOptions } from './lock';
import { foreign, littered, newer, where, type Place } from './place';

export interface HoldOptions extends LockOptions {
  /** How many seconds a message is kept unacknowledged. It must be less than the broker's consumer_timeout. */
  readonly renewEvery?: number;
}

interface Delivery {
  readonly message: ConsumeMessage;
  readonly envelope: Envelope | undefined;
}

/** A state's queue while its lock is held. All of its messages are here, unacknowledged. */
export class HeldQueue {
  private channel!: ConfirmChannel;
  private deliveries: Delivery[] = [];
  private sequence = 0;
  /** The last that we wrote and the broker confirmed. One that we only read may not be on its disk yet. */
  private confirmed = 0;
  private isBound = false;
  private isReturned = false;
  private isClosed = false;
  private isCancelled = false;
  private renewal: NodeJS.Timeout | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(private readonly place: Place) {}

  /** Waits for the lock, and gives the state with it, if the queue holds one. */
  static async take(place: Place, options: HoldOptions): Promise<[HeldQueue, Envelope | undefined]> {
    const held = new HeldQueue(place);
    held.channel = await lock(place, options, (message) => held.receive(message));
    held.channel.on('close', () => (held.isClosed = true)).on('return', () => (held.isReturned = true));
    try {
      const latest = await held.inTurn(() => held.read());
      held.renewal = setInterval(() => held.renew(), (options.renewEvery ?? 20) * 1000).unref();
      return [held, latest];
    } catch (error) {
      await held.close();
      throw error;
    }
  }

  /** Throws if the lock is known to be lost. */
  check(): void {
    if (!this.isClosed && !this.isCancelled) return;
    const reason = this.isCancelled
      ? "its queue was deleted, or that queue's node went down"
      : 'its channel was closed';
    const lost = new Error(`The lock on the state in ${where(this.place)} was lost: ${reason}.`);
    const explained = this.place.broker.explain(lost, this.channel);
    throw explained === lost ? new KleinError(lost.message, { code: 'LOCK_LOST' }) : explained;
  }

  /** Writes the first state. The exchange comes after it, so an exchange with an empty queue means a lost state. */
  async start(value: unknown): Promise<void> {
    await this.inTurn(() => this.publish('', this.place.name, encode(this.place.kind, ++this.sequence, value)));
    await this.bind();
  }

  bind(): Promise<void> {
    return this.inTurn(() => this.bindOnce());
  }

  async write(value: unknown): Promise<void> {
    const sequence = ++this.sequence;
    const content = encode(this.place.kind, sequence, value);
    await this.inTurn(async () => {
      await this.bindOnce();
      await this.publish(this.place.name, ROUTING_KEY, content);
      this.confirmed = sequence;
      this.dropOutdated();
    });
  }

  async close(): Promise<void> {
    clearInterval(this.renewal);
    await this.turn;
    this.isClosed = true;
    await this.channel.close().catch(() => {});
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(async () => {
      this.check();
      return work().catch((error: unknown) => {
        throw this.place.broker.explain(error, this.channel);
      });
    });
    this.turn = result.catch(() => {});
    return result;
  }

  private receive(message: ConsumeMessage | null): void {
    if (!message) return void (this.isCancelled = true);
    this.deliveries.push({ message, envelope: decode(message.content) });
    this.dropOutdated();
  }

  private async read(): Promise<Envelope | undefined> {
    const { place } = this;
    while ((await this.channel.checkQueue(place.name)).messageCount > 0) {
      if (this.deliveries.length >= MOST_MESSAGES) throw littered(place, `over ${MOST_MESSAGES} messages`);
    }
    // The queue has handed all to the channel, whose answer can overtake them. Its next answer cannot.
    await this.channel.checkQueue(place.name);
    let latest: Envelope | undefined;
    for (const { envelope } of this.deliveries) {
      if (!envelope) throw littered(place, 'a message that Klein did not write');
      if (envelope.klein !== place.kind) throw foreign(place, `it holds Klein's ${envelope.klein} state`);
      if (envelope.format > FORMAT) throw newer(place, envelope.format);
      if (!latest || envelope.sequence >= latest.sequence) latest = envelope;
    }
    this.sequence = latest?.sequence ?? 0;
    return latest;
  }

  private async bindOnce(): Promise<void> {
    if (this.isBound) return;
    const { name } = this.place;
    await this.channel.assertExchange(name, EXCHANGE_TYPE, { durable: true });
    await this.channel.bindQueue(name, name, ROUTING_KEY);
    this.isBound = true;
  }

  /** Publishes on the lock's own channel, so a process that has lost the lock cannot write. */
  private async publish(exchange: string, key: string, content: Buffer): Promise<void> {
    this.isReturned = false;
    this.channel.publish(exchange, key, content, { ...PROPERTIES, mandatory: true });
    await this.channel.waitForConfirms();
    this.check();
    // The broker confirms a message that reached no queue, too.
    if (!this.isReturned) return;
    this.isBound = false;
    throw new KleinError(`The state in ${where(this.place)} was not written: its queue was unbound. Run this again.`, {
      code: 'BROKER',
    });
  }

  private dropOutdated(): void {
    if (this.isClosed || this.confirmed === 0) return;
    const isOutdated = ({ envelope }: Delivery) =>
      envelope?.klein === this.place.kind && envelope.format === FORMAT && envelope.sequence < this.confirmed;
    for (const { message } of this.deliveries.filter(isOutdated)) this.channel.ack(message);
    this.deliveries = this.deliveries.filter((delivery) => !isOutdated(delivery));
  }

  /** The broker closes a channel that keeps a message past consumer_timeout. One that is given back comes again. */
  private renew(): void {
    this.inTurn(async () => {
      for (const { message } of this.deliveries.splice(0)) this.channel.nack(message, false, true);
    }).catch(() => clearInterval(this.renewal));
  }
}
