import type { ConfirmChannel } from 'amqplib';
import { reasonOf, replyCode } from '../connection-errors';
import type { Message } from '../schema';
import { labelOf, type Entity } from './names';
import type { Plan } from './plan';
import { counted, INTERNAL_ERROR, type Run } from './run';

/** The most that waits for confirms at once. */
const WINDOW = { messages: 1000, bytes: 8 * 1024 * 1024 };

/** Makes the exchanges, the queues and the bindings. `made` holds those that exist, even if this throws. */
export async function declare(run: Run, plan: Plan, made: Entity[]): Promise<void> {
  const { broker } = run;
  const create = async (entity: Entity, work: () => Promise<unknown>): Promise<void> => {
    if (await run.step(`create ${labelOf(entity)}`, work)) made.push(entity);
  };
  for (const { name, type, options } of plan.exchanges) {
    const assert = (channel: ConfirmChannel) => channel.assertExchange(name, type, options);
    await create({ kind: 'exchange', name }, () =>
      type.startsWith('x-') ? run.aside(assert) : broker.withChannel(assert),
    );
  }
  for (const { name, options } of plan.queues) {
    const queue = { kind: 'queue', name } as const;
    const assert = (channel: ConfirmChannel) => channel.assertQueue(name, options);
    // RabbitMQ 4.3 closes the connection over a queue that is not durable, and older ones over some bad arguments.
    const mayClose = options.durable === false || options.arguments !== undefined;
    await create(queue, async () => {
      try {
        await (mayClose ? run.aside(assert) : broker.withChannel(assert));
      } catch (error) {
        if (!mayClose || replyCode(error) !== INTERNAL_ERROR) throw error;
        // The broker may have failed after it made the queue.
        if (await run.has(queue)) made.push(queue);
        throw new Error(`${reasonOf(error)}. Check the queue's "durable" and "arguments", and the broker's log`, {
          cause: error,
        });
      }
    });
  }
  for (const { queue, exchange, pattern, args } of plan.queueBindings) {
    await run.step(`bind ${labelOf({ kind: 'queue', name: queue })} to ${JSON.stringify(exchange)}`, () =>
      broker.withChannel((channel) => channel.bindQueue(queue, exchange, pattern, args)),
    );
  }
  for (const { destination, source, pattern, args } of plan.exchangeBindings) {
    await run.step(`bind ${labelOf({ kind: 'exchange', name: destination })} to ${JSON.stringify(source)}`, () =>
      broker.withChannel((channel) => channel.bindExchange(destination, source, pattern, args)),
    );
  }
}

/** Publishes the schema's messages, and waits until the broker has confirmed each. */
export async function seed(run: Run, plan: Plan): Promise<void> {
  for (const [index, message] of plan.messages.entries()) {
    const { queue, exchange, count, options } = message;
    const target = labelOf(queue === undefined ? { kind: 'exchange', name: exchange } : { kind: 'queue', name: queue });
    await run.step(`publish messages[${index}] to ${target}`, async () => {
      const returned = await run.broker.withChannel((channel) => publish(channel, message));
      if (returned === 0) return;
      const problem = `${returned} of ${counted(count, 'message')} reached no queue`;
      if (options.mandatory) throw new Error(`${problem}, though it is mandatory. Check its key and the bindings`);
      run.warn(`Of messages[${index}], ${problem} from ${target}. Check its key and the bindings.`);
    });
  }
}

/** Gives the number of copies that reached no queue. */
async function publish(channel: ConfirmChannel, message: Message): Promise<number> {
  const { content, count } = message;
  const [exchange, key] = message.queue === undefined ? [message.exchange, message.key] : ['', message.queue];
  const options = { mandatory: true, ...message.options };
  const window = Math.min(WINDOW.messages, Math.ceil(WINDOW.bytes / content.length));
  let returned = 0;
  channel.on('return', () => returned++);
  for (let sent = 1; sent <= count; sent++) {
    channel.publish(exchange, key, content, options);
    if (sent % window === 0 || sent === count) await channel.waitForConfirms();
  }
  return returned;
}
