import { inspect } from 'node:util';
import { ConnectionError, UsageError } from '../../src/errors';
import { connect, type Broker } from '../../src/rabbitmq/connection';
import { replyCode } from '../../src/rabbitmq/connection-errors';
import { loginOf, readUri } from '../../src/rabbitmq/connection-uri';
import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';
import { amqpRelay, type AmqpRelay } from '../support/amqp-relay';

const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => Promise.reject(new Error('It succeeded.')),
    (error) => error,
  );
const changed = (uri: string, parts: Partial<URL>) => Object.assign(new URL(uri), parts).href;

describe("a broker's uri", () => {
  test.each([
    ['amqp://user:hunter2@mq', 'mq:5672'],
    ['amqps://user:hunter2@mq/', 'mq:5671'],
    ['amqp://user:hun%2Fter2@[::1]:99/shop?frameMax=8192', '[::1]:99/shop'],
  ])('%s is shown as %s', (uri, label) => {
    expect(readUri(uri).label).toBe(label);
  });

  test('gets a heartbeat, and a frame size that RabbitMQ 4 takes, unless it has them', () => {
    expect(readUri('amqp://u:p%40@mq/%2f').href).toBe('amqp://u:p%40@mq/%2f?heartbeat=30&frameMax=131072');
    expect(readUri('amqp://mq?heartbeat=0&frameMax=8192').href).toBe('amqp://mq?heartbeat=0&frameMax=8192');
  });

  test('has a login in UTF-8, whether it is percent-encoded or not', () => {
    expect(loginOf('amqp://zo%C3%AB:é😀%40+100%@mq')).toEqual(['zoë', 'é😀@+100%']);
    expect(loginOf('amqp://mq')).toBeUndefined();
  });

  test.each([
    [undefined],
    [''],
    [{ password: 'hunter2' }],
    ['user:hunter2@mq'],
    ['postgres://user:hunter2@mq'],
    ['amqp://'],
    ['amqp://user:hunter2@mq:port'],
    ['amqp://user:12/hunter2@mq'],
    ['amqp://user:12?hunter2@mq'],
    ['amqp://user:12#hunter2@mq'],
    ['amqp://user:hunter2@mq?heartbeat=often'],
    ['amqp://user:hunter2@mq?heartbeat=70000'],
  ])('%j is refused, and not repeated', (uri) => {
    let error: unknown;
    try {
      readUri(uri);
    } catch (thrown) {
      error = thrown;
    }
    expect(error).toBeInstanceOf(UsageError);
    expect(inspect(error)).not.toContain('hunter2');
  });
});

describeAmqp('a connection', () => {
  const amqp = useAmqp();
  let broker: Broker;
  let relay: AmqpRelay;

  beforeEach(async () => {
    relay = await amqpRelay(AMQP_URL);
    broker = await connect(relay.url);
  });
  afterEach(async () => {
    await relay.close();
    await broker.close();
  });

  test('says that a login was refused, without the password', async () => {
    const error = await failureOf(connect(changed(AMQP_URL, { username: amqp.name(), password: 'hunter2' })));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error).toMatchObject({ code: 'LOGIN_REFUSED', message: expect.stringMatching(/refused the login/) });
    expect(inspect(error, { depth: null })).not.toContain('hunter2');
  });

  test('says that a vhost was refused', async () => {
    const error = await failureOf(connect(changed(AMQP_URL, { pathname: `/${amqp.name()}` })));
    expect(error).toMatchObject({ code: 'LOGIN_REFUSED', message: expect.stringMatching(/refused the vhost/) });
  });

  test('says where nothing listens', async () => {
    const gone = await amqpRelay(AMQP_URL);
    await gone.close();
    await expect(connect(gone.url)).rejects.toThrow(`Cannot connect to RabbitMQ at ${new URL(gone.url).host}`);
  });

  test('gives up on a server that does not answer', async () => {
    relay.freeze();
    await expect(connect(relay.url, { connectTimeout: 0.05 })).rejects.toThrow(/did not answer in 0.05 s/);
  });

  test('notices by heartbeats that the network has gone silent', async () => {
    const beating = await connect(changed(relay.url, { search: 'heartbeat=1' }));
    relay.freeze();
    await expect(beating.hasExchange('amq.topic')).rejects.toThrow(/was lost: Heartbeat timeout/);
    await beating.close();
  });

  test('tells what exists, and stays usable', async () => {
    const [queue, exclusive] = [amqp.name(), amqp.name()];
    expect([await broker.hasExchange(queue), await broker.findQueue(queue)]).toEqual([false, undefined]);
    await amqp.on((channel) =>
      Promise.all([channel.assertQueue(queue), channel.assertQueue(exclusive, { exclusive: true })]),
    );
    await amqp.publish('', queue, 'one');
    expect(await broker.hasExchange('amq.topic')).toBe(true);
    expect(await broker.findQueue(queue)).toEqual({ messageCount: 1, consumerCount: 0, isExclusive: false });
    expect(await broker.findQueue(exclusive)).toMatchObject({ isExclusive: true });
  });

  test("gives the broker's reason for closing a channel, in place of amqplib's", async () => {
    const name = amqp.name();
    const error = await failureOf(
      broker.withChannel((channel) => (channel.publish(name, '', Buffer.from('')), channel.waitForConfirms())),
    );
    expect(error).toMatchObject({ code: 'BROKER', message: expect.stringContaining(`no exchange '${name}'`) });
    expect(replyCode(error)).toBe(404);
  });

  test('says that a full queue refused a message', async () => {
    const name = amqp.name();
    const publishing = broker.withChannel(async (channel) => {
      await channel.assertQueue(name, { maxLength: 0, arguments: { 'x-overflow': 'reject-publish' } });
      channel.sendToQueue(name, Buffer.from(''));
      await channel.waitForConfirms();
    });
    await expect(publishing).rejects.toMatchObject({
      code: 'BROKER',
      message: expect.stringMatching(/queue is full or its node is down/),
    });
  });

  test.each([
    [
      "failed to perform operation on queue 'q' in vhost '/' due to timeout",
      " Check that the queue's node is running.",
    ],
    ["no queue 'due to timeout' in vhost '/'", ''],
  ])('points at a node that is down only if the broker timed out: %s', (words, advice) => {
    const refusal = Object.assign(new Error(`Operation failed with message "NOT_FOUND - ${words}"`), { code: 404 });
    expect(broker.explain(refusal)).toMatchObject({
      code: 'BROKER',
      message: `RabbitMQ refused: NOT_FOUND - ${words}.${advice}`,
    });
  });

  test("passes on the caller's own error", async () => {
    const error = new RangeError('mine');
    await expect(broker.withChannel(() => Promise.reject(error))).rejects.toBe(error);
  });

  test('rejects the call that is waiting, and every later one, once it is lost', async () => {
    relay.cutAfter(({ method }) => method === '40.10');
    await expect(broker.hasExchange('amq.topic')).rejects.toBeInstanceOf(ConnectionError);
    await expect(broker.channel()).rejects.toBeInstanceOf(ConnectionError);
  });
});
