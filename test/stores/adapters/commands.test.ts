import { AMQP_URL, describeAmqp, useAmqp } from '../../support/amqp';
import { useBuild, useProject } from '../../support/project';
import { describeRedis, REDIS_URL, useRedis } from '../../support/redis';

interface Subject {
  readonly store: string;
  /** The settings of a new state, and the name of a new list. */
  fresh(): { conf: object; list: string };
  /** Settings with which a killed process's lock ends soon. */
  readonly hasty?: object;
  /** A migration's code that adds `text` to the list. */
  append(list: string, text: string): string;
  read(list: string): Promise<string[]>;
  /** A migration's code that the server refuses, and its reason. */
  refused(list: string): [string, string];
}

const project = useProject();

function suite({ store, fresh, hasty = {}, append, read, refused }: Subject, build: ReturnType<typeof useBuild>) {
  let list: string;
  beforeEach(() => {
    const made = fresh();
    list = made.list;
    project.write({ [`migrations/${store}/conf.json`]: made.conf });
  });
  const migration = (name: string, before = '') =>
    project.write({
      [`migrations/${store}/${name}.js`]: `
        exports.up = async (handle) => { ${before}; ${append(list, `up ${name}`)} };
        exports.down = async (handle) => { ${append(list, `down ${name}`)} };`,
    });
  const db = (command: string) => `db ${command} --store ${store}`;

  test('runs each migration once when six commands start at once, and rolls the last back', async () => {
    for (const name of ['1-a', '2-b', '3-c']) migration(name, 'await new Promise((go) => setTimeout(go, 30))');
    const outputs = await Promise.all(Array.from({ length: 6 }, () => project.klein(db('migrate'))));
    expect(outputs.filter(({ out }) => out.includes('Nothing to migrate'))).toHaveLength(5);
    await project.klein(db('rollback'));
    expect(await read(list)).toEqual(['up 1-a', 'up 2-b', 'up 3-c', 'down 3-c']);
    expect((await project.klein(db('status'))).out).toMatch(/applied.*2-b[^]*pending.*3-c/);
  });

  test("fails with the server's reason, and keeps the migrations before", async () => {
    const [code, reason] = refused(list);
    migration('1-a');
    migration('2-b', code);
    expect(await project.refusal(db('migrate'))).toMatch(new RegExp(`2-b[^]*${reason}`));
    expect((await project.klein(db('status'))).out).toMatch(/applied.*1-a[^]*pending.*2-b/);
  });

  test('needs no unlock step after a kill -9 in a migration, and the next process ends by itself', async () => {
    migration('1-a');
    migration('2-b', "if (process.env.HANG) { console.log('inside'); await new Promise(() => {}); }");
    project.write({ [`migrations/${store}/secrets.json`]: hasty });
    const killed = build.start(db('migrate'), { HANG: '1' });
    await killed.printed('inside');
    const next = build.start(db('migrate'));
    await killed.kill();
    expect(await next.done).toMatchObject({ code: 0 });
    expect(await read(list)).toEqual(['up 1-a', 'up 2-b']);
  }, 120_000);
}

(REDIS_URL || AMQP_URL ? describe : describe.skip)('the commands', () => {
  const build = useBuild(project);

  describeRedis('on Redis', () => {
    const redis = useRedis();
    const subject: Subject = {
      store: 'redis',
      fresh: () => ({ conf: { url: REDIS_URL, stateKey: redis.name() }, list: redis.name() }),
      hasty: { lease: 1 },
      append: (list, text) => `await handle.rPush('${list}', '${text}')`,
      read: (list) => redis.client.lRange(list, 0, -1),
      refused: (list) => [`await handle.incr('${list}')`, 'WRONGTYPE'],
    };
    suite(subject, build);
  });

  describeAmqp('on RabbitMQ', () => {
    const amqp = useAmqp();
    const subject: Subject = {
      store: 'rabbitmq',
      fresh: () => ({ conf: { url: AMQP_URL, stateQueue: amqp.name() }, list: amqp.name() }),
      append: (list, text) =>
        `await handle.assertQueue('${list}'); handle.sendToQueue('${list}', Buffer.from('${text}'))`,
      read: async (list) => (await amqp.peek(list)).map(({ content }) => `${content}`),
      refused: (list) => [`return handle.publish('${list}', '', Buffer.from(''))`, 'NOT_FOUND - no exchange'],
    };
    suite(subject, build);
  });
});
