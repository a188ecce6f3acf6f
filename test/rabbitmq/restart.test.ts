import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectionError } from '../../src/errors';
import { connect } from '../../src/rabbitmq/connection';
import { openState } from '../../src/rabbitmq/state/store';
import { inspector } from '../support/amqp';
import { BOOT_TIMEOUT, describeOwnBroker, ownBroker } from '../support/broker';
import { COLOURS, pipeline } from '../support/pipeline';

const CONSUMER_TIMEOUT = 2000;

jest.setTimeout(BOOT_TIMEOUT);

describeOwnBroker('the state', () => {
  const server = ownBroker(`{consumer_timeout, ${CONSUMER_TIMEOUT}}`, '{channel_tick_interval, 100}');
  const amqp = inspector(() => server.url);

  async function open(name: string, options = {}) {
    const broker = await connect(server.url, options);
    return {
      broker,
      state: await openState({ broker, name, kind: 'test' }, { initial: 0, renewEvery: 0.1, ...options }),
    };
  }

  async function livePipeline() {
    const p = await pipeline(amqp, server.url);
    await p.init();
    await Promise.all(COLOURS.map(p.add));
    await p.point('blue');
    await p.point('green');
    return p;
  }

  test("stays locked past the broker's consumer_timeout, which ends a lock that is not renewed", async () => {
    const renewed = await open('renewed');
    await renewed.state.write(1);
    const stale = await open('stale', { renewEvery: 3600 });
    while ((await amqp.on((channel) => channel.checkQueue('stale'))).consumerCount > 0) await sleep(200);
    await expect(stale.state.write(1)).rejects.toThrow(/timed out/);
    await renewed.state.write(2);
    await Promise.all([renewed.broker.close(), stale.broker.close()]);
  });

  test('has every confirmed write after the broker is killed in the middle of writing', async () => {
    const p = await livePipeline();
    const before = await p.list();
    const { broker, state } = await open('counter');
    let killed: Promise<void> | undefined;
    async function count() {
      for (;;) {
        await state.write(state.value + 1);
        if (state.value === 20) killed = server.kill();
      }
    }
    await expect(count()).rejects.toBeInstanceOf(ConnectionError);
    await Promise.all([killed, state.close(), broker.close()]);
    await server.start();

    const after = await open('counter');
    expect([state.value, state.value + 1]).toContain(after.state.value);
    await after.broker.close();
    expect(await p.list()).toEqual(before);
    expect(await p.reached()).toEqual(['green']);
    await p.point('blue');
    expect(await p.reached()).toEqual(['blue']);
  });

  test('is read after a restart that finds the disk full, where a write gives up', async () => {
    const p = await livePipeline();
    const before = await p.list();
    const held = await open('held');
    await held.state.write(7);
    await server.stop();
    await expect(held.state.write(8)).rejects.toBeInstanceOf(ConnectionError);
    await held.broker.close();
    await server.start('{disk_free_limit, 1000000000000000000}');

    expect(await p.list()).toEqual(before);
    const { broker, state } = await open('held', { blockedTimeout: 0.1 });
    expect(state.value).toBe(7);
    await expect(state.write(9)).rejects.toThrow(/has blocked publishing for 0.1 s: low on disk/);
    await Promise.all([state.close(), broker.close()]);
  });
});
