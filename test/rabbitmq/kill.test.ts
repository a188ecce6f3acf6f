import { isDeepStrictEqual } from 'node:util';
import { add, addRule, init, remove, removeRule, updateRule } from '../../src/rabbitmq';
import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';
import { amqpRelay, type AmqpRelay, type Frame } from '../support/amqp-relay';
import { COLOURS, pipeline, SCHEMA, type Pipeline } from '../support/pipeline';
import { useBuild, useProject } from '../support/project';

/** A cut after a frame that changes nothing leaves what the cut before it left. Set this to try those too. */
const EVERY_FRAME = Boolean(process.env.KLEIN_TEST_EVERY_FRAME);
const TIMEOUT = EVERY_FRAME ? 900_000 : 240_000;

describeAmqp('a command that is killed', () => {
  const amqp = useAmqp();
  let relay: AmqpRelay, p: Pipeline;

  beforeEach(async () => {
    relay = await amqpRelay(AMQP_URL);
    p = await pipeline(amqp, AMQP_URL);
  });
  afterEach(() => relay.close());

  /** Cuts `run` after its first frame, then after its second, and so on until it gets to its end. */
  async function atEachCut(run: (uri: string) => Promise<unknown>, recover: () => Promise<void>, hasState = true) {
    // Each command declares and binds the state's own queue and exchange, which changes nothing once they exist.
    const changes = ({ mayChange, name }: Frame) => mayChange && !(hasState && name === p.options.bunnyX);
    for (let last = 1; ; last++) {
      let seen = 0;
      relay.cutAfter((frame) => (EVERY_FRAME || changes(frame)) && ++seen === last);
      const failure = await run(relay.url).then(
        () => undefined,
        (error) => error,
      );
      await relay.drained();
      if (!relay.wasCut()) expect(failure).toBeUndefined();
      else if (failure) expect(failure.code).toMatch(/^(CONNECTION|TOPOLOGY_FAILED)$/);
      await recover();
      if (!relay.wasCut()) return expect(last).toBeGreaterThan(3);
    }
  }

  /** Looks at the state and the broker, and holds the one to the other. */
  async function look() {
    const { instances, rules } = await p.list();
    const reached = await p.reached();
    const tokens: Record<string, number> = {};
    for (const colour of COLOURS) {
      const instance = instances.find(({ prefix }) => prefix === p.prefixes[colour]);
      const recorded = instance ? [...instance.exchanges, ...instance.queues] : [];
      const existing = await p.existing(colour);
      expect(recorded).toEqual(expect.arrayContaining(existing));
      if (instance?.status !== 'ready') continue;
      expect(existing).toHaveLength(3);
      tokens[colour] = await amqp.count(`${instance.prefix}.tokens`);
    }
    const routes = rules.flatMap((rule) => [rule, ...rule.previous]).map(({ prefix }) => prefix);
    const bound = reached.map((colour) => p.prefixes[colour]);
    expect(routes).toEqual(rules[0]?.status === 'ready' ? bound : expect.arrayContaining(bound));
    return { instances, rules, reached, tokens };
  }

  interface Scenario {
    prepare(): Promise<unknown>;
    run(uri: string): Promise<unknown>;
    /** Leads from the end back to the start. */
    reset(): Promise<unknown>;
    /** Messages must arrive somewhere, wherever the cut falls. */
    isLive?: boolean;
  }

  const addGreen = (uri: string, more = {}) =>
    add({ ...p.options, uri, prefix: p.prefixes.green, schema: SCHEMA, ...more });
  const removeGreen = () => p.drain('green').then(() => p.remove('green'));
  const liveBlue = () => p.add('blue').then(() => p.point('blue'));

  const scenarios: Record<string, Scenario> = {
    add: { prepare: async () => {}, run: addGreen, reset: removeGreen },
    'add --update-rule': {
      prepare: liveBlue,
      run: (uri) => addGreen(uri, { updateRule: true, ...p.rule('green') }),
      reset: () => p.point('blue').then(removeGreen),
      isLive: true,
    },
    remove: {
      prepare: () => p.add('green').then(() => p.drain('green')),
      run: (uri) => remove({ ...p.options, uri, prefix: p.prefixes.green }),
      reset: () => p.add('green').then(() => p.drain('green')),
    },
    'add-rule': {
      prepare: () => p.add('blue'),
      run: (uri) => addRule({ ...p.options, uri, ...p.rule('blue') }),
      reset: () => removeRule({ ...p.options, key: 'jobs' }),
    },
    'remove-rule': {
      prepare: liveBlue,
      run: (uri) => removeRule({ ...p.options, uri, key: 'jobs' }),
      reset: () => p.point('blue'),
    },
    'update-rule': {
      prepare: () => liveBlue().then(() => p.add('green')),
      run: (uri) => updateRule({ ...p.options, uri, ...p.rule('green') }),
      reset: () => p.point('blue'),
      isLive: true,
    },
  };

  test(
    'init is finished by running it again, or had already finished',
    () =>
      atEachCut(
        (uri) => init({ ...p.options, uri }),
        async () => {
          const before = await p.list().catch((error) => error);
          if (before.code === 'STATE_MISSING') await p.init();
          else await expect(p.init()).rejects.toMatchObject({ code: 'STATE_EXISTS' });
          expect(await p.list()).toEqual({ instances: [], rules: [] });
          expect(await amqp.hasExchange(p.options.bunnyX)).toBe(true);
          p.options.bunnyX = amqp.name();
        },
        false,
      ),
    TIMEOUT,
  );

  test.each(Object.entries(scenarios))(
    '%s leaves a true list, and is finished by running it again',
    async (_, { prepare, run, reset, isLive }) => {
      await p.init();
      await prepare();
      await run(AMQP_URL);
      const end = await look();
      await reset();
      await atEachCut(run, async () => {
        const left = await look();
        if (isLive) expect(left.reached).not.toEqual([]);
        if (!isDeepStrictEqual(left, end)) {
          await run(AMQP_URL);
          expect(await look()).toEqual(end);
        }
        await reset();
      });
    },
    TIMEOUT,
  );

  test(
    'add is undone by remove',
    async () => {
      await p.init();
      await atEachCut(addGreen, async () => {
        if ((await p.list()).instances.length > 0) await removeGreen();
        expect([await p.list(), await p.existing('green')]).toEqual([{ instances: [], rules: [] }, []]);
      });
    },
    TIMEOUT,
  );

  test(
    'update-rule is undone by pointing the rule back',
    async () => {
      const { prepare, run, reset } = scenarios['update-rule'];
      await p.init();
      await prepare();
      const start = await look();
      await atEachCut(run, async () => {
        await reset();
        expect(await look()).toEqual(start);
      });
    },
    TIMEOUT,
  );

  describe('by SIGKILL', () => {
    const project = useProject();
    const build = useBuild(project);

    test.each([
      ['binds a queue', '50.20', 2],
      ['moves the rule', '40.30', 1],
    ])(
      'as it %s needs no unlock step',
      async (_, method, nth) => {
        await p.init();
        await liveBlue();
        const options = { ...p.options, ...p.rule('green'), schema: SCHEMA, updateRule: true };
        build.install();
        const script = `require('klein/rabbitmq').add(${JSON.stringify({ ...options, uri: relay.url })})`;
        const { child, done } = build.nodeCached(['-e', script]);
        let seen = 0;
        relay.cutAfter((frame) => (frame.method === method && ++seen === nth && child.kill('SIGKILL'), false));
        expect(await done).toMatchObject({ code: null, err: '' });
        await relay.drained();
        expect((await look()).reached).toContain('blue');
        await add(options);
        expect(await look()).toMatchObject({ reached: ['green'], tokens: { blue: 2, green: 2 } });
      },
      TIMEOUT,
    );
  });
});
