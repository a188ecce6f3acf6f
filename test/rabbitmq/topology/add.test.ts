import { init } from '../../../src/rabbitmq/topology';
import { describeAmqp, useAmqp } from '../../support/amqp';
import { deployment, failed, PIPELINE, refused, stoppedAt } from './support';

describeAmqp('add', () => {
  const amqp = useAmqp();
  const EMPTY = { instances: [], rules: [] };
  const SEEDED = {
    ...PIPELINE,
    messages: [
      { queue: 'jobs', content: 'token', count: 2 },
      { exchange: 'in', key: '', content: 'go' },
    ],
  };
  const BAD_QUEUE = { name: 'more', options: { arguments: { 'x-queue-type': 'nonsense' } } };

  it('creates exchanges, queues, bindings and messages under the prefix', async () => {
    const { add, list, blue } = await deployment(amqp);
    const schema = {
      exchanges: [
        { name: 'in', type: 'topic' },
        { name: 'out', type: 'fanout' },
      ],
      queues: [{ name: 'jobs' }, { name: 'more' }],
      queueBindings: [{ queue: 'jobs', exchange: 'out' }],
      exchangeBindings: [{ source: 'in', destination: 'out', pattern: 'jobs' }],
      messages: [
        { exchange: 'in', key: 'jobs', content: { to: 'jobs' }, options: { replyTo: 'more' } },
        { queue: 'more', content: '', count: 2500 },
      ],
    };
    const instance = {
      prefix: blue,
      status: 'ready',
      exchanges: [`${blue}.in`, `${blue}.out`],
      queues: [`${blue}.jobs`, `${blue}.more`],
    };
    expect(await add(blue, { schema })).toEqual({ instance, messages: 2501, warnings: [] });
    expect(await list()).toEqual({ instances: [instance], rules: [] });
    const [message] = await amqp.peek(`${blue}.jobs`);
    expect([String(message.content), message.properties.replyTo]).toEqual(['{"to":"jobs"}', 'more']);
    expect(await amqp.count(`${blue}.more`)).toBe(2500);
  });

  it('dead-letters within the instance', async () => {
    const { add, blue } = await deployment(amqp);
    const schema = {
      exchanges: [{ name: 'dead', type: 'fanout' }],
      queues: [{ name: 'jobs', options: { deadLetterExchange: 'dead', maxLength: 0 } }, { name: 'failed' }],
      queueBindings: [{ queue: 'failed', exchange: 'dead' }],
      messages: [{ queue: 'jobs', content: 'late' }],
    };
    await add(blue, { schema });
    const channel = await amqp.channel();
    const message = await new Promise(
      (resolve) => void channel.consume(`${blue}.failed`, (got) => resolve(got?.content)),
    );
    expect(String(message)).toBe('late');
  });

  it('warns of a dead-letter exchange that is nowhere', async () => {
    const { add, source, blue } = await deployment(amqp);
    const absent = amqp.name();
    const targets = { jobs: source, more: absent, failed: '' };
    const queues = Object.entries(targets).map(([name, deadLetterExchange]) => ({
      name,
      options: { deadLetterExchange },
    }));
    expect((await add(blue, { schema: { queues } })).warnings).toEqual([expect.stringContaining(absent)]);
  });

  it('keeps prefixes as text, and adds no dot to the empty one', async () => {
    const { add, remove, list } = await deployment(amqp);
    const name = amqp.name();
    const prefixes = ['', '007', '7', '__proto__'];
    const names = [name, `007.${name}`, `7.${name}`, `__proto__.${name}`];
    amqp.track(...names);
    for (const prefix of prefixes) await add(prefix, { schema: { queues: [{ name }] } });
    expect((await list()).instances.map(({ prefix }) => prefix)).toEqual(prefixes);
    await remove('7');
    expect(await Promise.all(names.map(amqp.hasQueue))).toEqual([true, true, false, true]);
  });

  it('refuses a used prefix, a name of another instance, and a name that exists', async () => {
    const { add, list, blue, green } = await deployment(amqp);
    amqp.track(`${blue}.a.b`);
    await add(blue, { schema: { queues: [{ name: 'a.b' }] } });
    await expect(add(blue)).rejects.toMatchObject(refused(/prefix .* is in use/));
    await amqp.on((channel) => channel.deleteQueue(`${blue}.a.b`));
    await expect(add(`${blue}.a`, { schema: { queues: [{ name: 'b' }] } })).rejects.toMatchObject(
      refused(/belongs to the instance/),
    );
    await amqp.on((channel) => channel.assertQueue(`${green}.jobs`));
    await expect(add(green)).rejects.toMatchObject(refused(/queue ".*jobs" already exists/));
    expect([await amqp.hasExchange(`${green}.in`), await amqp.hasQueue(`${green}.jobs`)]).toEqual([false, true]);
    expect((await list()).instances).toHaveLength(1);
  });

  it.each([
    ['a queue', { ...PIPELINE, queues: [...PIPELINE.queues, BAD_QUEUE] }, /create the queue ".*more"/],
    [
      'an argument that costs the connection',
      {
        ...PIPELINE,
        queues: [
          ...PIPELINE.queues,
          { name: 'more', options: { arguments: { 'x-queue-type': 'stream', 'x-max-age': 'a week' } } },
        ],
      },
      /create the queue ".*more".* deleted again/,
    ],
    [
      'an exchange type',
      { exchanges: [...PIPELINE.exchanges, { name: 'out', type: 'x-none' }] },
      /unknown exchange type/,
    ],
    [
      'a message',
      { ...SEEDED, queues: [{ name: 'jobs', options: { maxLength: 1, overflow: 'reject-publish' } }] },
      /messages\[0\]/,
    ],
    [
      'a value of no AMQP type',
      { ...PIPELINE, queueBindings: [{ queue: 'jobs', exchange: 'in', args: { a: { '!': 'no', value: 1 } } }] },
      /bind the queue/,
    ],
  ])('undoes all when %s is refused', async (_, schema, message) => {
    const { add, list, blue } = await deployment(amqp);
    await expect(add(blue, { schema })).rejects.toMatchObject(failed(message));
    expect([await amqp.hasExchange(`${blue}.in`), await amqp.hasQueue(`${blue}.jobs`)]).toEqual([false, false]);
    expect(await list()).toEqual(EMPTY);
  });

  it('warns of messages that reach no queue, and fails if they are mandatory', async () => {
    const { add, blue, green } = await deployment(amqp);
    const schema = (options = {}) => ({
      exchanges: PIPELINE.exchanges,
      messages: [{ exchange: 'in', key: '', content: 'x', count: 3, options }],
    });
    expect((await add(blue, { schema: schema() })).warnings).toEqual([
      expect.stringContaining('3 of 3 messages reached no queue'),
    ]);
    await expect(add(green, { schema: schema({ mandatory: true }) })).rejects.toMatchObject(failed(/mandatory/));
  });

  it('starts an unfinished instance again, with each message once', async () => {
    const { add, addRule, list, blue } = await deployment(amqp);
    await expect(add(blue, { schema: SEEDED, ...stoppedAt(/messages\[1\]/) })).rejects.toThrow('stopped');
    expect((await list()).instances).toMatchObject([{ status: 'adding' }]);
    await expect(addRule(blue)).rejects.toMatchObject(refused(/not whole/));
    await add(blue, { schema: SEEDED });
    expect(await amqp.count(`${blue}.jobs`)).toBe(3);
  });

  it("keeps others' messages in an unfinished instance", async () => {
    const { add, remove, blue } = await deployment(amqp);
    await expect(add(blue, { schema: SEEDED, ...stoppedAt(/bind/) })).rejects.toThrow('stopped');
    await amqp.publish('', `${blue}.jobs`, 'order');
    await expect(add(blue, { schema: SEEDED })).rejects.toMatchObject(refused(/still holds 1 message/));
    await expect(remove(blue)).rejects.toMatchObject(refused(/still holds 1 message/));
  });

  it.each(['classic', 'quorum'])("tells others' messages from the schema's in a %s queue", async (type) => {
    const { add, remove, blue } = await deployment(amqp);
    const jobs = `${blue}.jobs`;
    const schema = { ...SEEDED, queues: [{ name: 'jobs', options: { arguments: { 'x-queue-type': type } } }] };
    await expect(add(blue, { schema, ...stoppedAt(/messages\[1\]/) })).rejects.toThrow('stopped');
    await amqp.publish('', jobs, 'order');
    await expect(add(blue, { schema })).rejects.toMatchObject(refused(/still holds 1 message/));
    await expect(remove(blue)).rejects.toMatchObject(refused(/still holds 1 message/));
    expect((await amqp.peek(jobs)).map(({ content }) => String(content))).toEqual(['order']);
  });

  it('does not undo a queue that a message of another has reached', async () => {
    const { add, list, blue } = await deployment(amqp);
    const channel = await amqp.channel();
    const debug = (line: string) =>
      line.includes('bind the queue') && channel.sendToQueue(`${blue}.jobs`, Buffer.from('order'));
    const lost = { exchange: 'out', key: '', content: 'x', options: { mandatory: true } };
    const exchanges = [...SEEDED.exchanges, { name: 'out', type: 'fanout' }];
    const schema = { ...SEEDED, exchanges, messages: [...SEEDED.messages, lost] };
    await expect(add(blue, { schema, debug })).rejects.toMatchObject(failed(/was kept, since .* holds 1 message/));
    expect((await amqp.peek(`${blue}.jobs`)).map(({ content }) => String(content))).toEqual(['order']);
    expect((await list()).instances).toMatchObject([{ status: 'adding' }]);
  });

  describe('with updateRule', () => {
    it('adds the rule, and then moves it', async () => {
      const { add, rule, reach, blue, green } = await deployment(amqp);
      await add(blue, { updateRule: true, ...rule });
      expect((await add(green, { updateRule: true, ...rule })).rule).toMatchObject({ prefix: green, status: 'ready' });
      expect(await reach([blue, green])).toEqual([0, 1]);
    });

    it('checks the rule before it makes anything', async () => {
      const { add, list, rule, blue } = await deployment(amqp);
      const adding = (more: object) => add(blue, { updateRule: true, ...rule, ...more });
      await expect(adding({ destination: 'inn' })).rejects.toMatchObject(refused(/Did you mean "in"/));
      await expect(adding({ source: amqp.name() })).rejects.toMatchObject(refused(/source exchange .* does not exist/));
      expect(await list()).toEqual(EMPTY);
    });

    it('leaves the old rule working if the new binding is refused', async () => {
      const { add, list, rule, reach, blue, green } = await deployment(amqp);
      await add(blue, { updateRule: true, ...rule });
      const before = await list();
      const bad = { updateRule: true, ...rule, source: 'amq.headers', args: { 'x-match': 'some' }, schema: SEEDED };
      await expect(add(green, bad)).rejects.toMatchObject(failed(/is as it was. All that was made has been deleted/));
      expect(await list()).toEqual(before);
      expect([await reach([blue]), await amqp.hasQueue(`${green}.jobs`)]).toEqual([[1], false]);
    });

    it('finishes a move that was cut short, and keeps what has arrived', async () => {
      const { add, rule, source, reach, blue, green } = await deployment(amqp);
      const moving = { updateRule: true, ...rule };
      await add(blue, moving);
      await expect(add(green, { ...moving, ...stoppedAt(/unbind/) })).rejects.toThrow('stopped');
      await amqp.publish(source, 'live.order', 'early');
      await expect(add(green, { ...moving, schema: SEEDED })).rejects.toMatchObject(refused(/in use/));
      await add(green, moving);
      expect(await reach([blue, green])).toEqual([1, 2]);
    });
  });

  describe('with force', () => {
    it('takes over what exists, and forgets nothing that the prefix had', async () => {
      const { add, blue } = await deployment(amqp);
      await add(blue);
      await amqp.on((channel) => channel.assertQueue(`${blue}.more`));
      const { instance } = await add(blue, { force: true, schema: { queues: [{ name: 'more' }] } });
      expect(instance).toMatchObject({ status: 'ready', queues: [`${blue}.jobs`, `${blue}.more`] });
    });

    it('carries on past errors, owns only what it made, and fails in the end', async () => {
      const { add, list, lines, blue } = await deployment(amqp);
      await amqp.on((channel) => channel.assertExchange(`${blue}.dead`, 'direct'));
      const exchanges = [{ name: 'out', type: 'x-none' }, { name: 'dead', type: 'topic' }, ...SEEDED.exchanges];
      await expect(add(blue, { force: true, schema: { ...SEEDED, exchanges } })).rejects.toMatchObject(
        failed(/^2 steps failed/),
      );
      expect(lines.filter((line) => line.startsWith('Carrying on'))).toHaveLength(2);
      expect(await amqp.count(`${blue}.jobs`)).toBe(3);
      expect((await list()).instances).toMatchObject([{ status: 'incomplete', exchanges: [`${blue}.in`] }]);
    });

    it('never has init wipe the state', async () => {
      const { add, list, options, blue } = await deployment(amqp);
      await add(blue);
      await expect(init(options)).rejects.toMatchObject({ code: 'STATE_EXISTS' });
      expect(await init({ ...options, force: true })).toEqual({ bunnyX: options.bunnyX, created: false });
      expect((await list()).instances).toHaveLength(1);
    });
  });
});
