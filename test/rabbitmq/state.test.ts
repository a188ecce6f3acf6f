import { ConnectionError } from '../../src/errors';
import { add, addRule } from '../../src/rabbitmq';
import { connect, type Broker } from '../../src/rabbitmq/connection';
import { createState, openState, type Place } from '../../src/rabbitmq/state/store';
import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';
import { amqpRelay } from '../support/amqp-relay';
import { pipeline, SCHEMA } from '../support/pipeline';

const message = (sequence: number, value: unknown, more = {}) =>
  JSON.stringify({ klein: 'test', format: 1, sequence, value, ...more });

describeAmqp('a state', () => {
  const amqp = useAmqp();
  let broker: Broker, place: Place, name: string;

  beforeEach(async () => {
    broker = await connect(AMQP_URL);
    name = amqp.name();
    place = { broker, name, kind: 'test' };
  });
  afterEach(() => broker.close());

  async function read() {
    const state = await openState(place);
    await state.close();
    return state.value;
  }

  const stored = async () => (await amqp.peek(name)).map(({ content }) => String(content));
  const refusal = (code: string, text = /./) => ({ code, message: expect.stringMatching(text) });

  /** Format 1, spelt out. A Klein that fails the tests that use this cannot read what its users have stored. */
  const declareFormat1 = () =>
    amqp.on(async (channel) => {
      await channel.assertQueue(name, {
        durable: true,
        arguments: { 'x-queue-type': 'classic', 'x-overflow': 'reject-publish' },
      });
      await channel.assertExchange(name, 'direct', { durable: true });
      await channel.bindQueue(name, name, 'klein.state');
    });

  describe('in format 1', () => {
    test('is written as one persistent message', async () => {
      await createState(place, []);
      const state = await openState(place);
      await state.write(['a']);
      await state.write(['a', 'é😀']);
      expect(state.value).toEqual(['a', 'é😀']);
      await state.close();
      await declareFormat1();
      expect(await stored()).toEqual(['{"klein":"test","format":1,"sequence":3,"value":["a","é😀"]}']);
      expect((await amqp.peek(name))[0]).toMatchObject({
        fields: { exchange: name, routingKey: 'klein.state' },
        properties: { deliveryMode: 2, contentType: 'application/json' },
      });
    });

    test('is the message with the highest number, and the others go at the next write', async () => {
      await declareFormat1();
      await amqp.on(async (channel) => {
        for (let i = 0; i < 500; i++) channel.sendToQueue(name, Buffer.from(message((i * 7) % 500, (i * 7) % 500)));
        await channel.waitForConfirms();
      });
      const state = await openState(place);
      expect(state.value).toBe(499);
      await state.write('next');
      await state.close();
      expect(await stored()).toEqual([message(500, 'next')]);
    });
  });

  test('holds a value of many frames', async () => {
    const value = 'x'.repeat(1_000_000);
    await createState(place, value);
    expect(await read()).toBe(value);
  });

  test('stores the last of several writes that were not awaited', async () => {
    const state = await openState(place, { initial: 0 });
    await Promise.all([state.write(1), state.write(2), state.write(3), state.close()]);
    expect(await stored()).toEqual([message(4, 3)]);
  });

  test('is not made by reading it', async () => {
    await expect(read()).rejects.toMatchObject(refusal('STATE_MISSING', /klein rabbitmq init/));
    expect([await amqp.hasQueue(name), await amqp.hasExchange(name)]).toEqual([false, false]);
  });

  test('is not made twice', async () => {
    await createState(place, 'first');
    await expect(createState(place, 'second')).rejects.toMatchObject(refusal('STATE_EXISTS'));
    expect(await read()).toBe('first');
  });

  test.each([[''], [7], ['amq.state'], ['é'.repeat(128)], ['a\nb']])('cannot be named %j', async (bad) => {
    await expect(createState({ ...place, name: bad as string }, 0)).rejects.toMatchObject(refusal('USAGE', /^bunny-x/));
  });

  test.each([[-1], [NaN], ['5']])('is not made with the lock timeout %p', async (lockTimeout) => {
    await expect(createState(place, 0, { lockTimeout: lockTimeout as number })).rejects.toThrow(/number of seconds/);
    expect(await amqp.hasQueue(name)).toBe(false);
  });

  describe('that is locked', () => {
    test('is waited for, and read after the wait', async () => {
      const first = await openState(place, { initial: 'old' });
      const log = jest.fn(() => void first.write('new').then(first.close));
      expect((await openState(place, { log })).value).toBe('new');
      expect(log.mock.calls).toEqual([[expect.stringMatching(/^Waiting for another process/)]]);
    });

    test('is given up on after the lock timeout', async () => {
      await openState(place, { initial: 0 });
      await expect(openState(place, { lockTimeout: 0 })).rejects.toMatchObject(
        refusal('LOCK_TIMEOUT', /--lock-timeout/),
      );
    });

    test('outlives a purge', async () => {
      const state = await openState(place, { initial: 0 });
      await state.write(1);
      await state.close();
      const again = await openState(place);
      await amqp.on((channel) => channel.purgeQueue(name));
      await again.close();
      expect(await read()).toBe(1);
    });

    test('cannot be written by a holder that has lost its connection', async () => {
      const relay = await amqpRelay(AMQP_URL);
      const cutOff = await connect(relay.url);
      const state = await openState({ ...place, broker: cutOff }, { initial: 'kept' });
      await relay.close();
      await expect(state.write('late')).rejects.toBeInstanceOf(ConnectionError);
      expect(state.check).toThrow(ConnectionError);
      await state.close();
      await cutOff.close();
      expect(await read()).toBe('kept');
    });

    test('cannot be written once its queue is deleted', async () => {
      const state = await openState(place, { initial: 0 });
      await amqp.on((channel) => channel.deleteQueue(name));
      await expect(state.write(1)).rejects.toThrow(/queue was (deleted|unbound)/);
      const watch = async () => {
        for (; ; await broker.hasExchange(name)) state.check();
      };
      await expect(watch()).rejects.toMatchObject(refusal('LOCK_LOST', /node went down/));
    });

    test('fails a write that reaches no queue, and keeps the old value', async () => {
      const state = await openState(place, { initial: 'kept' });
      await amqp.on((channel) => channel.unbindQueue(name, name, 'klein.state'));
      await expect(state.write('unrouted')).rejects.toThrow(/was not written/);
      expect(state.value).toBe('kept');
      await state.close();
      expect(await read()).toBe('kept');
    });

    test('leaves one message however its renewals fall among the writes', async () => {
      const state = await openState(place, { initial: 0, renewEvery: 0.001 });
      for (let i = 1; i <= 20; i++) await state.write(i);
      await state.close();
      const last = await openState(place);
      expect(last.value).toBe(20);
      await last.write(21);
      await last.close();
      expect(await stored()).toEqual([message(22, 21)]);
    });
  });

  describe('that was damaged', () => {
    beforeEach(() => createState(place, 'kept'));

    test('is not taken for a new one after a purge, and comes back from a copy', async () => {
      const [copy] = await stored();
      await amqp.on((channel) => channel.purgeQueue(name));
      for (const call of [read, () => createState(place, 0), () => openState(place, { initial: 0 })]) {
        await expect(call()).rejects.toMatchObject(refusal('STATE_LOST', /purged/));
      }
      await amqp.publish('', name, copy, { persistent: true });
      expect(await read()).toBe('kept');
    });

    test('is not made anew when its queue is gone, until the exchange is too', async () => {
      await amqp.on((channel) => channel.deleteQueue(name));
      await expect(openState(place, { initial: 0 })).rejects.toMatchObject(
        refusal('STATE_LOST', /delete the exchange/),
      );
      await amqp.on((channel) => channel.deleteExchange(name));
      await createState(place, 'new');
      expect(await read()).toBe('new');
    });

    test('comes back from a copy when its queue is gone, and can be written again', async () => {
      const [copy] = await stored();
      await amqp.on(async (channel) => {
        await channel.deleteQueue(name);
        await channel.assertQueue(name, { arguments: { 'x-queue-type': 'classic', 'x-overflow': 'reject-publish' } });
      });
      await amqp.publish('', name, copy, { persistent: true });
      const state = await openState(place);
      await state.write(`${state.value} on`);
      await state.close();
      expect(await stored()).toEqual([message(2, 'kept on')]);
    });

    test('is rebuilt without a copy around a live pipeline, which keeps its messages', async () => {
      const p = await pipeline(amqp, AMQP_URL);
      await p.init();
      await p.add('blue');
      await p.point('blue');
      const before = await p.list();
      await amqp.on((own) => Promise.all([own.deleteQueue(p.options.bunnyX), own.deleteExchange(p.options.bunnyX)]));
      await p.init();
      await add({ ...p.options, prefix: p.prefixes.blue, schema: { ...SCHEMA, messages: [] }, force: true });
      await addRule({ ...p.options, ...p.rule('blue') });
      expect(await p.list()).toEqual(before);
      await p.add('green');
      await p.point('green');
      expect([await p.reached(), await p.drain('blue')]).toEqual([['green'], 2]);
    });

    test('gets its exchange back', async () => {
      await amqp.on((channel) => channel.deleteExchange(name));
      expect(await read()).toBe('kept');
      expect(await amqp.hasExchange(name)).toBe(true);
    });
  });

  describe("that is not Klein's to read", () => {
    async function expectRefused(text: RegExp) {
      for (const call of [read, () => createState(place, 0)]) {
        await expect(call()).rejects.toMatchObject(refusal('STATE_FOREIGN', text));
      }
    }

    test.each([
      ['a work queue', {}],
      ['an auto-delete queue', { autoDelete: true }],
      ['a quorum queue', { arguments: { 'x-queue-type': 'quorum' } }],
    ])('is refused without a message being read: %s', async (_, options) => {
      await amqp.on((channel) => channel.assertQueue(name, options));
      await amqp.publish('', name, 'a job');
      await expectRefused(/something else/);
      expect(await amqp.peek(name)).toMatchObject([{ fields: { redelivered: false } }]);
      expect(await amqp.hasExchange(name)).toBe(false);
    });

    test('is refused at once when it has consumers, or is exclusive', async () => {
      const channel = await amqp.channel();
      await channel.assertQueue(name);
      await channel.consume(name, () => {});
      await expectRefused(/something else/);
      await channel.deleteQueue(name);
      await channel.assertQueue(name, { exclusive: true });
      await expectRefused(/something else/);
    });

    test("makes no queue beside another's exchange", async () => {
      await amqp.on((channel) => channel.assertExchange(name, 'topic'));
      await expect(createState(place, 0)).rejects.toThrow(/give bunny-x another name/);
      expect(await amqp.hasQueue(name)).toBe(false);
    });

    test.each([
      ['text', 'hello', /did not write.*publish the copy/],
      ['null', 'null', /did not write/],
      ['other JSON', '{"schemas":{}}', /did not write/],
      ['no sequence', message(1.5, 0), /did not write/],
      ['another kind', message(9, 0, { klein: 'migrations' }), /Klein's migrations state/],
      ['a newer format', '{"klein":"test","format":2}', /format 2.*Upgrade Klein/],
    ])('is left as it is when a message has %s', async (_, content, text) => {
      await createState(place, 'kept');
      await amqp.publish('', name, content);
      await expectRefused(text);
      expect(await stored()).toEqual([message(1, 'kept'), content]);
    });

    test('is refused when something has flooded its queue', async () => {
      await createState(place, 'kept');
      await amqp.on(async (channel) => {
        for (let i = 0; i < 1200; i++) channel.sendToQueue(name, Buffer.from('job'));
        await channel.waitForConfirms();
      });
      await expect(read()).rejects.toMatchObject(refusal('STATE_FOREIGN', /over 1000 messages/));
      expect(await amqp.count(name)).toBe(1201);
    });
  });
});
