import { add, addRule, list, remove, removeRule } from '../../../src/rabbitmq/topology';
import { AMQP_URL, describeAmqp, useAmqp } from '../../support/amqp';
import { overwrite } from './support';

describe('before it connects, a command refuses', () => {
  // With this uri, an attempt to connect gives another message.
  const options = { uri: '', bunnyX: 'deploys.state' };
  const adding = (more: object) => () =>
    add({ ...options, prefix: 'blue', schema: { queues: [{ name: 'state' }] }, ...more });
  const routing = (more: object) => () =>
    addRule({ ...options, prefix: 'blue', key: 'live', source: 'entry', destination: 'in', ...more });

  it.each<[string, () => Promise<unknown>, RegExp]>([
    ['no options', () => list(undefined as never), /takes an object/],
    ['an unknown option', adding({ updaterule: true }), /Did you mean "updateRule"/],
    ['a flag that is text', adding({ force: 'false' }), /"force" must be a boolean/],
    ['no prefix', () => remove(options as never), /prefix is missing/],
    ['a prefix that is a number', adding({ prefix: 7 }), /prefix must be text/],
    ['a line break', adding({ prefix: 'blue\n' }), /control character/],
    ['no schema', adding({ schema: undefined }), /schema is missing/],
    ['a faulty schema, even with force', adding({ schema: { queues: [{}] }, force: true }), /queues\[0\].name/],
    ['a name of 256 bytes', adding({ prefix: 'é'.repeat(125) }), /has 256 bytes/],
    ["a name of the broker's", adding({ prefix: 'amq' }), /"amq\."/],
    ["the state's name, even with force", adding({ prefix: 'deploys', force: true }), /holds the state/],
    ['half a rule', adding({ updateRule: true, key: 'live' }), /source is missing/],
    ['a rule from the state', routing({ source: 'deploys.state', force: true }), /holds the state/],
    ['a rule to the state', routing({ prefix: 'deploys', destination: 'state', force: true }), /holds the state/],
    ['a pattern of 256 bytes', routing({ key: 'k'.repeat(254) }), /has 256 bytes/],
    ['args that are a list', routing({ args: [] }), /args must be an object/],
    ['args with a typed value', routing({ args: { a: { '!': 'int8', value: 1 } } }), /plain value/],
    ['args with bytes', routing({ args: { a: [Buffer.from('a')] } }), /stored as JSON/],
    ['an empty key', () => removeRule({ ...options, key: '' }), /key is missing/],
    ...['a.b', 'a b', 'a*', '#'].map((key): [string, () => Promise<unknown>, RegExp] => [
      `the key ${key}`,
      routing({ key }),
      /one word/,
    ]),
  ])('%s', async (_, call, message) => {
    await expect(call()).rejects.toMatchObject({ code: 'USAGE', message: expect.stringMatching(message) });
  });
});

describeAmqp('the stored value', () => {
  const amqp = useAmqp();

  async function stored(value: unknown) {
    const bunnyX = amqp.name();
    await overwrite(bunnyX, value);
    return { uri: AMQP_URL, bunnyX };
  }

  it('is read in format 1', async () => {
    const instance = { prefix: 'green', status: 'ready', exchanges: ['green.in'], queues: ['green.jobs'] };
    const route = { prefix: 'blue', source: 'entry', destination: 'in', args: { a: 1 } };
    const rules = [{ key: 'live', ...route, prefix: 'green', status: 'moving', previous: [route] }];
    const options = await stored({
      instances: [{ ...instance, digest: 'ab', seeds: [{ hash: 'cd', count: 2 }], streams: [] }],
      rules,
    });
    expect(await list(options)).toEqual({ instances: [instance], rules });
  });

  it('is refused if it is damaged, even with force', async () => {
    const options = await stored({ instances: [{ prefix: 'blue' }], rules: [] });
    await expect(remove({ ...options, prefix: 'blue', force: true })).rejects.toMatchObject({ code: 'STATE_FOREIGN' });
  });
});
