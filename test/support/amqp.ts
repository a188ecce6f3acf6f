import { randomBytes } from 'node:crypto';
import { connect, type ChannelModel, type ConfirmChannel, type GetMessage } from 'amqplib';

export const AMQP_URL = process.env.KLEIN_TEST_AMQP_URL!;

/** `describe`, or a visible skip where the environment names no broker. */
export const describeAmqp = AMQP_URL ? describe : describe.skip;

/** Looks at a broker through amqplib alone, and deletes the queues and exchanges whose names it gave out. */
export function inspector(uri: () => string) {
  const names = new Set<string>();
  let connection: Promise<ChannelModel> | undefined;

  async function open() {
    const model = await connect(uri(), { noDelay: true });
    return model.on('error', () => {}).on('close', () => (connection = undefined));
  }

  /** A channel that stays open until `close()`. */
  async function channel(): Promise<ConfirmChannel> {
    const model = await (connection ??= open());
    return (await model.createConfirmChannel()).on('error', () => {});
  }

  async function on<T>(work: (channel: ConfirmChannel) => Promise<T>): Promise<T> {
    const own = await channel();
    try {
      return await work(own);
    } finally {
      await own.close().catch(() => {});
    }
  }

  const found = (check: Promise<unknown>) =>
    check.then(
      () => true,
      (error) => (error.code === 404 ? false : Promise.reject(error)),
    );

  /** Has the queues and exchanges of these names deleted at the end. */
  const track = (...more: string[]) => more.forEach((each) => names.add(each));

  const disconnect = async () => (await connection)?.close();

  return {
    channel,
    on,
    track,
    /** A name that no other test has. It is deleted at the end, and so is `name.child` for each of `children`. */
    name(...children: string[]) {
      const name = `klein_test_${randomBytes(6).toString('hex')}`;
      track(name, ...children.map((child) => `${name}.${child}`));
      return name;
    },
    hasQueue: (name: string) => found(on((own) => own.checkQueue(name))),
    hasExchange: (name: string) => found(on((own) => own.checkExchange(name))),
    count: async (queue: string) => (await on((own) => own.checkQueue(queue))).messageCount,
    /** The messages of a queue, which stay in it. */
    peek: (queue: string) =>
      on(async (own) => {
        const messages: GetMessage[] = [];
        for (let message; (message = await own.get(queue));) messages.push(message);
        return messages;
      }),
    /** Resolves when the broker has confirmed it. The exchange `''` leads to the queue named by `key`. */
    publish: (exchange: string, key: string, content: string, options = {}) =>
      on(async (own) => {
        own.publish(exchange, key, Buffer.from(content), options);
        await own.waitForConfirms();
      }),
    async close() {
      if (names.size === 0) return disconnect();
      // Its consumers and exclusive queues end with the connection.
      await disconnect();
      await on(async (own) => {
        for (const name of names) await Promise.all([own.deleteQueue(name), own.deleteExchange(name)]);
      }).finally(disconnect);
      names.clear();
    },
  };
}

export type Inspector = ReturnType<typeof inspector>;

/** An inspector of the shared broker, which cleans up after the tests of the enclosing `describeAmqp`. */
export function useAmqp(): Inspector {
  const amqp = inspector(() => AMQP_URL);
  afterAll(() => amqp.close(), 120_000);
  return amqp;
}
