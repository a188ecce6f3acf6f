import { add, updateRule } from '../../src/rabbitmq';
import { connect } from '../../src/rabbitmq/connection';
import { openState } from '../../src/rabbitmq/state/store';
import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';
import { COLOURS, pipeline, type Pipeline } from '../support/pipeline';

jest.setTimeout(120_000);

const times = <T>(length: number, make: (i: number) => T) => Array.from({ length }, (_, i) => make(i));

/** `done` or the error's code, for each call, in order of the alphabet. */
async function outcomes(calls: Promise<unknown>[]) {
  const results = await Promise.allSettled(calls);
  return results.map((result) => (result.status === 'fulfilled' ? 'done' : result.reason.code)).sort();
}

describeAmqp('commands that run at once', () => {
  const amqp = useAmqp();
  let p: Pipeline;

  beforeEach(async () => {
    p = await pipeline(amqp, AMQP_URL);
  });

  test('make a state on first use once, and lose no write', async () => {
    async function increment() {
      const broker = await connect(AMQP_URL);
      try {
        const state = await openState({ broker, name: p.options.bunnyX, kind: 'test' }, { initial: 0 });
        await state.write(state.value + 1);
        await state.close();
        return state.value;
      } finally {
        await broker.close();
      }
    }
    const counted = await Promise.all(times(12, increment));
    expect(counted.sort((a, b) => a - b)).toEqual(times(12, (i) => i + 1));
    expect(await amqp.count(p.options.bunnyX)).toBe(1);
  });

  test("wait for each other when the state's name is so long that the broker cuts its refusal short", async () => {
    p.options.bunnyX = amqp.name().padEnd(255, 'x');
    amqp.track(p.options.bunnyX);
    await p.init();
    const broker = await connect(AMQP_URL);
    // On one connection, all look for a holder before any becomes one.
    const read = () => openState({ broker, name: p.options.bunnyX, kind: 'topology' }).then((state) => state.close());
    expect(await outcomes(times(3, read)).finally(() => broker.close())).toEqual(times(3, () => 'done'));
  });

  test('init succeeds once', async () => {
    expect(await outcomes(times(8, p.init))).toEqual([...times(7, () => 'STATE_EXISTS'), 'done']);
    expect(await amqp.count(p.options.bunnyX)).toBe(1);
  });

  test('every add is recorded', async () => {
    await p.init();
    const prefixes = times(8, () => amqp.name('work'));
    await Promise.all(prefixes.map((prefix) => add({ ...p.options, prefix, schema: { queues: [{ name: 'work' }] } })));
    expect((await p.list()).instances.map(({ prefix }) => prefix).sort()).toEqual(prefixes.sort());
  });

  test('one prefix is added once, and those that are refused undo nothing of it', async () => {
    await p.init();
    expect(await outcomes(times(4, () => p.add('blue')))).toEqual([...times(3, () => 'TOPOLOGY_REFUSED'), 'done']);
    expect(await p.existing('blue')).toHaveLength(3);
    expect(await p.drain('blue')).toBe(2);
  });

  test('a rule that is moved both ways ends with one binding, where the list says', async () => {
    await p.init();
    await Promise.all(COLOURS.map(p.add));
    await Promise.all(times(8, (i) => p.point(COLOURS[i % 2])));
    const bound = (await p.reached()).map((colour) => ({ prefix: p.prefixes[colour], status: 'ready', previous: [] }));
    expect(bound).toHaveLength(1);
    expect((await p.list()).rules).toMatchObject(bound);
  });

  test('an instance is not removed under a rule that is moving to it', async () => {
    await p.init();
    await Promise.all(COLOURS.map(p.add));
    await Promise.all([p.point('blue'), p.drain('green')]);
    expect(await outcomes([p.point('green'), p.remove('green')])).toEqual(['TOPOLOGY_REFUSED', 'done']);
    expect(await p.reached()).toEqual([(await p.existing('green')).length > 0 ? 'green' : 'blue']);
  });

  test('force does not skip the lock', async () => {
    await p.init();
    await p.add('blue');
    const holder = await amqp.channel();
    await holder.consume(p.options.bunnyX, () => {}, { exclusive: true });
    const forced = updateRule({ ...p.options, ...p.rule('blue'), force: true, lockTimeout: 0 });
    await expect(forced).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    expect(await p.reached()).toEqual([]);
  });
});
