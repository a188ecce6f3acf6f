import type { ConfirmChannel } from 'amqplib';
import { KleinError, quoted } from '../../../errors';
import type { Broker } from '../../../rabbitmq/connection';

/** The channel of one migration, and whatever the broker has refused on it. */
export class Workspace {
  readonly #broker: Broker;
  #refusal: unknown;
  #isClosed = false;

  static async open(broker: Broker): Promise<Workspace> {
    return new Workspace(broker, await broker.channel());
  }

  private constructor(
    broker: Broker,
    readonly channel: ConfirmChannel,
  ) {
    this.#broker = broker;
    channel.on('close', () => (this.#isClosed = true));
    channel.on('error', (error) => (this.#refusal ??= error));
    // waitForConfirms() knows nothing of a message that was refused before it was called.
    channel.on('nack', () => (this.#refusal ??= new Error('message nacked')));
    channel.on('return', ({ fields }) => {
      if (channel.listenerCount('return') > 1) return;
      const route = `the exchange ${quoted(fields.exchange)} with the key ${quoted(fields.routingKey)}`;
      this.#refusal ??= new KleinError(`A mandatory message to ${route} reached no queue.`, { code: 'BROKER' });
    });
    // amqplib's own rejects with a bare "channel closed", whatever the broker gave as the reason.
    const waitForConfirms = channel.waitForConfirms.bind(channel);
    channel.waitForConfirms = () => waitForConfirms().catch((error) => Promise.reject(broker.explain(error, channel)));
  }

  /** Waits until the broker has done all that it was sent, and throws if it has refused any of that. */
  async settle(): Promise<void> {
    try {
      // Calls are answered in order, so this one waits for any that the migration did not.
      if (!this.#isClosed) await this.channel.prefetch(0);
      await this.channel.waitForConfirms();
    } catch (error) {
      this.#refusal ??= error;
    }
    if (this.#refusal) throw this.#broker.explain(this.#refusal, this.channel);
  }

  /** Ends the migration's consumers, and gives back the messages that it has not acknowledged. */
  async close(): Promise<void> {
    await this.channel.close().catch(() => undefined);
  }
}
