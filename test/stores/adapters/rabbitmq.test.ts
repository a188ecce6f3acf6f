import type { ConfirmChannel } from 'amqplib';
import { checkAdapter } from '../../../src/stores';
import { rabbitmqAdapter } from '../../../src/stores/adapters/rabbitmq';
import { AMQP_URL, describeAmqp, useAmqp } from '../../support/amqp';
import { apply, tryLock, useStores } from './support';

describeAmqp('the RabbitMQ adapter', () => {
  const amqp = useAmqp();
  const { open, locked } = useStores<ConfirmChannel>(rabbitmqAdapter);
  const body = Buffer.from('x');
  let settings: { url: string; stateQueue: string };
  beforeEach(() => void (settings = { url: AMQP_URL, stateQueue: amqp.name() }));
  const stored = async () => (await amqp.peek(settings.stateQueue)).map(({ content }) => JSON.parse(`${content}`));

  async function plant(envelope: object) {
    await (await locked(settings)).close();
    await amqp.on((channel) => channel.purgeQueue(settings.stateQueue));
    await amqp.publish('', settings.stateQueue, JSON.stringify(envelope));
  }

  test('reads and writes format 1, and conforms without changing what is applied', async () => {
    const applied = { '001-old': '2025-01-02T03:04:05.006Z' };
    await plant({ klein: 'migrations', format: 1, sequence: 7, value: { applied } });
    const store = await locked(settings);
    expect(await store.applied('001-old')).toBe(true);
    await apply(store, '002-new');
    await store.close();
    const value = { applied: { ...applied, '002-new': expect.stringMatching(/^\d{4}-.*Z$/) } };
    const [before] = await stored();
    expect(before).toEqual({ klein: 'migrations', format: 1, sequence: 8, value });

    expect((await checkAdapter(rabbitmqAdapter, settings)).skipped).toEqual([]);
    expect((await stored()).map((each) => each.value)).toEqual([before.value]);
  }, 120_000);

  test('keeps two stores of one vhost apart, and makes no queue by reading', async () => {
    const [one, other] = [amqp.name(), amqp.name()];
    amqp.track(`klein.migrations.${one}`, `klein.migrations.${other}`);
    await apply(await locked({ url: AMQP_URL }, { store: one }), '001');
    const second = await open({ url: AMQP_URL }, { store: other });
    expect(await second.applied('001')).toBe(false);
    expect(await amqp.hasQueue(`klein.migrations.${one}`)).toBe(true);
    expect(await amqp.hasQueue(`klein.migrations.${other}`)).toBe(false);
    expect(await tryLock(second)).toBe(true);
  });

  test.each([
    ['topology', { instances: [] }, /Klein's topology state.*stateQueue/],
    ['migrations', { applied: 5 }, /does not list applied migrations/],
  ])('refuses a %s state of %j, and leaves it', async (klein, value, message) => {
    const envelope = { klein, format: 1, sequence: 1, value };
    await plant(envelope);
    const store = await open(settings);
    await expect(tryLock(store)).rejects.toThrow(message);
    await expect(store.applied('001')).rejects.toThrow(message);
    expect(await stored()).toEqual([envelope]);
  });

  test('waits for the calls and the confirms that a migration did not', async () => {
    const [store, queue] = [await locked(settings), amqp.name()];
    await store.handle.assertQueue(queue);
    let answers = 0;
    for (let i = 0; i < 200; i++) store.handle.sendToQueue(queue, body, { persistent: true }, () => answers++);
    for (let i = 0; i < 3; i++) void store.handle.checkQueue(queue).then(() => answers++);
    await apply(store, '001');
    expect(answers).toBe(203);
    expect(await amqp.count(queue)).toBe(200);
  });

  test.each<[string, RegExp, (channel: ConfirmChannel, name: string) => unknown]>([
    ['publishes to no exchange', /NOT_FOUND - no exchange/, (channel, name) => channel.publish(name, '', body)],
    ['hides a refusal', /NOT_FOUND - no queue/, (channel, name) => channel.checkQueue(name).catch(() => {})],
    [
      'has a message returned',
      /reached no queue/,
      (channel, name) => channel.sendToQueue(name, body, { mandatory: true }),
    ],
    [
      'had a message refused earlier',
      /refused a message/,
      async (channel, name) => {
        await channel.assertQueue(name, { maxLength: 0, arguments: { 'x-overflow': 'reject-publish' } });
        await new Promise((resolve) => channel.sendToQueue(name, body, {}, resolve));
      },
    ],
  ])('does not record a migration that %s, and goes on working', async (_, message, up) => {
    const store = await locked(settings);
    await up(store.handle, amqp.name());
    await expect(apply(store, '001')).rejects.toThrow(message);
    await store.rollback();
    await apply(store, '002');
    expect([await store.applied('001'), await store.applied('002')]).toEqual([false, true]);
  });

  test("gives a migration's own waitForConfirms() the broker's reason", async () => {
    const { handle } = await locked(settings);
    handle.publish(amqp.name(), '', body);
    await expect(handle.waitForConfirms()).rejects.toThrow('NOT_FOUND - no exchange');
  });

  test('lets a migration handle its own returns, and close its channel', async () => {
    const [store, returned] = [await locked(settings), jest.fn()];
    store.handle.on('return', returned).sendToQueue(amqp.name(), body, { mandatory: true });
    await store.handle.waitForConfirms();
    await store.handle.close();
    await apply(store, '001');
    expect(returned).toHaveBeenCalledTimes(1);
    expect(await store.applied('001')).toBe(true);
  });

  test('gives back at a rollback what the migration had not acknowledged', async () => {
    const [store, queue] = [await locked(settings), amqp.name()];
    await store.handle.assertQueue(queue);
    await amqp.publish('', queue, 'order');
    await store.handle.get(queue);
    await store.rollback();
    const message = await new Promise((resolve) => store.handle.consume(queue, resolve));
    expect(message).toMatchObject({ fields: { redelivered: true } });
  });

  test('tells of a lost lock, and neither writes nor lets the migration go on', async () => {
    const store = await locked(settings);
    await amqp.on((channel) => channel.deleteQueue(settings.stateQueue));
    expect(await store.loss).toMatchObject({ message: expect.stringContaining('its queue was deleted') });
    expect(() => store.handle.sendToQueue(amqp.name(), body)).toThrow(/clos/);
    await expect(apply(store, '001')).rejects.toThrow();
    expect(await amqp.hasQueue(settings.stateQueue)).toBe(false);
  });
});
