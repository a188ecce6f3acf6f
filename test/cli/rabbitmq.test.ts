import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';
import { useProject } from '../support/project';

const project = useProject();

describe('a rabbitmq command line', () => {
  test.each([
    ['rabbitmq help', 'klein rabbitmq update-rule'],
    ['rabbitmq add --help', '--update-rule'],
    ['rabbitmq version', require('../../package.json').version],
  ])('"%s" needs no settings', async (line, text) => {
    expect((await project.klein(line)).out).toContain(text);
  });

  test('has help with only the flags that the command uses', async () => {
    const { out } = await project.klein('rabbitmq remove --help');
    expect(out).toMatch(/--prefix[^]*--uri/);
    expect(out).not.toMatch(/--(schema|key|url|env)/);
  });

  test.each([
    ['', 'klein rabbitmq needs a command. Its commands: init, list, add,'],
    ['add-rul', 'Did you mean "add-rule"?'],
    ['init', '--uri and --bunny-x are missing. Give them on the command line, or in '],
    ['remove --uri x --bunny-x x', '--prefix is missing.'],
    ['add --uri x --bunny-x x --prefix a --schema a --update-rule', '--key, --source and --destination are missing.'],
    ['remove --prefix', 'Not enough arguments following: prefix.'],
    ['remove --prefix --force', 'Not enough arguments following: prefix.'],
    ['remove --no-prefix', '--prefix needs a value.'],
    ['remove --prefix a --prefix b', '--prefix is given twice.'],
    ['remove --prefx a', 'Did you mean "--prefix"?'],
    ['remove blue', 'Unknown argument: blue.'],
    ['add --update-rule=yes', '--update-rule takes no value.'],
    ['remove -f=1', '--force takes no value.'],
    ['help add', 'Put --help after the command, as in "klein rabbitmq COMMAND --help".'],
    ['list --bunny-x=', 'bunny-x'],
    ['list --env production', '--env is for SQL databases.'],
    ['list --url amqp://ada:secret@host', 'Give the broker as --uri URI.'],
    ['list --url=amqp://ada:secret@host', 'Give the broker as --uri URI.'],
    ['list amqp://ada:secret@host', 'Give the broker as --uri URI.'],
    ['list uri=amqp://ada:secret@host', 'Give the broker as --uri URI.'],
    ['list --config=amqp://ada:secret@host', 'Give the broker as --uri URI.'],
    ['list --bunny-x x --uri http://ada:secret@host', 'is not an amqp:// or amqps:// address.'],
  ])('"%s" is refused', async (line, expected) => {
    const message = await project.refusal(`rabbitmq ${line}`);
    expect(message).toContain(expected);
    expect(message).not.toContain('secret');
    expect(project.files()).toEqual([]);
  });
});

describeAmqp('klein rabbitmq', () => {
  const amqp = useAmqp();
  const klein = (line: string) => project.klein(`rabbitmq ${line}`);
  const listed = () => project.json('rabbitmq list');
  let bunnyX: string, router: string, orders: string;

  const configure = (more: object = {}) =>
    project.write({ 'bunny-migrate.cfg': { uri: AMQP_URL, 'bunny-x': bunnyX, ...more } });
  const rule = () => ({ schema: 'pipeline.json', source: router, destination: orders, key: 'live' });

  beforeEach(async () => {
    [bunnyX, router, orders] = [amqp.name(), amqp.name(), amqp.name()];
    amqp.track(...['blue', 'green', '007', '1234'].map((prefix) => `${prefix}.${orders}`));
    project.write({
      'router.json': { exchanges: [{ name: router, type: 'topic' }] },
      'pipeline.json': {
        exchanges: [{ name: orders, type: 'fanout' }],
        queues: [{ name: orders }],
        queueBindings: [{ queue: orders, exchange: orders, pattern: '' }],
      },
    });
    configure(rule());
    await klein('init');
  });

  test('deploys blue, moves to green, and removes blue', async () => {
    expect((await klein('list')).out).toBe('No instances\nNo rules\n');
    await project.klein(['rabbitmq', 'add', '--schema', 'router.json', '--prefix', '']);
    await klein('add --prefix blue');
    await klein('add-rule --prefix blue --args {"team":"sales"}');
    await amqp.publish(router, 'live.paid', 'first');
    expect((await klein('list')).out.split('\n')).toEqual([
      'Instances',
      `  ""    exchanges: ${router}`,
      '        queues: none',
      `  blue  exchanges: blue.${orders}`,
      `        queues: blue.${orders}`,
      'Rules',
      `  live  ${router} -> blue.${orders} {"team":"sales"}`,
      '',
    ]);

    await klein('add --prefix green');
    await klein('update-rule --prefix green');
    await amqp.publish(router, 'live.paid', 'second');
    expect([await amqp.count(`blue.${orders}`), await amqp.count(`green.${orders}`)]).toEqual([1, 1]);

    expect(await project.refusal('rabbitmq remove --prefix blue')).toContain(`blue.${orders}`);
    await klein('remove --prefix blue -f');
    await klein('remove-rule');
    await klein('remove --prefix=');
    expect(await listed()).toMatchObject({ instances: [{ prefix: 'green' }], rules: [] });
    expect(project.files()).toEqual(['bunny-migrate.cfg', 'pipeline.json', 'router.json']);
  });

  test('lists what is not in order, with the reason', async () => {
    await klein('add --schema router.json --prefix=');
    await klein('add --prefix blue --update-rule');
    await klein('remove --prefix blue --force');
    await amqp.on((channel) => channel.assertExchange(`green.${orders}`, 'direct'));
    await project.refusal('rabbitmq add --prefix green --force');
    const { out } = await klein('list');
    expect(out).toContain('  green  incomplete: a forced add did not finish\n');
    expect(out).toContain(`  live  ${router} -> blue.${orders}  broken: one of its exchanges was removed\n`);
  });

  test('keeps what looks like a number as text, and lets a flag turn off the file', async () => {
    configure({ ...rule(), prefix: 1234, 'update-rule': true });
    await klein('add --schema router.json --prefix= --no-update-rule');
    await klein('add --update-rule=false');
    expect((await listed()).rules).toEqual([]);
    await klein('add --prefix 007 --key 1e3');
    const { instances, rules } = await listed();
    expect(instances.map(({ prefix }) => prefix).sort()).toEqual(['', '007', '1234']);
    expect(rules).toMatchObject([{ key: '1e3', prefix: '007' }]);
    expect(await amqp.hasQueue(`007.${orders}`)).toBe(true);
  });

  test('checks a schema before it connects, even with --force', async () => {
    project.write({ 'pipeline.json': { queues: [{}] } });
    const { err } = await project.attempt('rabbitmq add -fd --prefix blue');
    expect(err).toContain('queues[0].name is missing.');
    expect(err).not.toContain('Connecting');
  });

  test('works with no file, and with flags before the command', async () => {
    project.remove('bunny-migrate.cfg');
    const flags = `--uri ${AMQP_URL} --bunny-x=${bunnyX}`;
    await klein(`${flags} --prefix 007 -q add --schema pipeline.json`);
    expect((await klein(`list ${flags}`)).out).toContain(`007.${orders}`);
  });

  test('with -q prints only errors and the list, unless -d is given too', async () => {
    expect(await klein('add --prefix blue --key unused -q')).toEqual({ code: 0, out: '', err: '' });
    expect((await klein('list -q')).out).toContain(`blue.${orders}`);
    expect(await project.refusal('rabbitmq add --prefix blue -q')).toMatch(/^Error: .*blue/);
    const { out, err } = await klein('remove --prefix blue -q -d');
    expect(out).toContain('blue');
    expect(err).toContain('Connecting to RabbitMQ');
  });

  test('takes debug and force from the file, unless a flag turns them off', async () => {
    configure({ debug: true, force: true });
    expect((await klein('init')).err).toContain('Connecting to RabbitMQ');
    expect((await project.attempt('rabbitmq init --no-force')).err).toMatch(/^\s+at /m);
    expect(await project.refusal('rabbitmq init --no-force --no-debug')).not.toContain('Connecting');
  });

  test('says which flags it ignores, but not which settings of the file', async () => {
    expect((await klein('list')).err).toBe('');
    expect((await klein('list --prefix blue')).err).toBe('Note: --prefix is ignored: list does not use it.\n');
    expect((await klein('add --prefix blue --key next')).err).toContain('--key is ignored: without --update-rule');
  });

  test('with --json prints the result alone, or the error', async () => {
    const added = await project.json('rabbitmq add --prefix blue -d');
    expect(added.instance).toMatchObject({ prefix: 'blue', status: 'ready' });
    const { code, out, err } = await project.attempt('rabbitmq init --json');
    expect([code, out, JSON.parse(err).error.code]).toEqual([1, '', 'STATE_EXISTS']);
  });

  test('waits for another command for as long as --lock-timeout says', async () => {
    await amqp.on(async (channel) => {
      await channel.consume(bunnyX, () => {}, { exclusive: true });
      const { err } = await project.attempt('rabbitmq add --prefix blue --lock-timeout 0 --json');
      expect(JSON.parse(err).error.code).toBe('LOCK_TIMEOUT');
    });
  });

  test('shows no password, even with --debug', async () => {
    const uri = Object.assign(new URL(AMQP_URL), { username: bunnyX, password: 'open-sesame' }).href;
    const { code, out, err } = await project.attempt(`rabbitmq list --uri ${uri} --debug`);
    expect([code, err]).toEqual([1, expect.stringContaining('it refused the login')]);
    expect(out + err).not.toContain('sesame');
  });
});
