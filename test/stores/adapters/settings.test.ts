import { inspect } from 'node:util';
import { UsageError } from '../../../src/errors';
import { readSettings as rabbitmq } from '../../../src/stores/adapters/rabbitmq/settings';
import { readSettings as redis } from '../../../src/stores/adapters/redis/settings';
import { context } from './support';

describe.each([
  { read: redis, scheme: 'redis', variable: 'REDIS_URL' },
  { read: rabbitmq, scheme: 'amqp', variable: 'AMQP_URL' },
])('the settings for $scheme', ({ read, scheme, variable }) => {
  const label = (settings = {}, more = {}) => read(settings, context(more)).label;
  const environment = (env = {}) => jest.replaceProperty(process, 'env', env);
  beforeEach(() => void environment());
  afterEach(() => void jest.restoreAllMocks());

  test('take the server from url, else from a variable, else this machine', () => {
    expect(label()).toMatch(`${scheme}://localhost:`);
    environment({ [variable]: `${scheme}://me:hunter2@variable:1\n` });
    expect(label()).toMatch(`${scheme}://variable:1`);
    expect(label({ url: `${scheme}://given:2` })).toMatch(`${scheme}://given:2`);
  });

  test("never give tests the other environments' variable", () => {
    environment({ [variable]: `${scheme}://live` });
    expect(label({}, { env: 'test' })).toMatch('//localhost:');
    environment({ [`TEST_${variable}`]: `${scheme}://testing` });
    expect(label({}, { env: 'test' })).toMatch('//testing:');
  });

  test('have no default server in production', () => {
    expect(() => label({}, { isProduction: true })).toThrow(`no default server in production. Set ${variable}`);
  });

  test.each([
    [{ uri: 'x' }, 'no setting "uri". Did you mean "url"?'],
    [{ url: undefined }, 'Is the variable that it is read from set?'],
    [{ url: ' ' }, 'must be text'],
    [{ password: 1234 }, 'Put it in quotes'],
  ])('refuse %j', (settings, message) => expect(() => label(settings)).toThrow(message));

  test.each([
    'http://:hunter2@host',
    'hunter2',
    '://me:12/hunter2@host',
    '://me:hunter2#x@host',
    '://me:1?hunter2@host',
  ])('refuse the URL %s without showing it', async (text) => {
    const error = await (async () => label({ url: text.replace(/^:/, `${scheme}:`) }))().catch((each) => each);
    expect(error).toBeInstanceOf(UsageError);
    expect(inspect(error)).not.toContain('hunter2');
  });
});

test("reads each part of Redis's URL", () => {
  expect(redis({ url: 'rediss://me:a%2Fb@[::1]:7000/3', tls: { ca: 'PEM' } }, context())).toMatchObject({
    label: 'rediss://[::1]:7000/3',
    socket: { host: '::1', port: 7000, tls: true, ca: 'PEM' },
    username: 'me',
    password: 'a/b',
    database: 3,
  });
});

test('names the host to a Redis behind TLS, unless it is an address', () => {
  expect(redis({ url: 'rediss://cache.example' }, context()).socket).toHaveProperty('servername', 'cache.example');
  expect(redis({ url: 'rediss://127.0.0.1' }, context()).socket).not.toHaveProperty('servername');
});

test.each([
  [{ tls: { ca: 'PEM' } }, 'starts with rediss://'],
  [{ tls: true }, 'must be an object'],
  [{ lease: '15' }, 'number of seconds'],
  [{ timeout: 0 }, 'number of seconds'],
  [{ url: 'redis://host/cache' }, 'must look like'],
])('refuses %j for Redis', (settings, message) => {
  expect(() => redis({ url: 'redis://host', ...settings }, context())).toThrow(message);
});

test("puts a password that is given apart into RabbitMQ's URL", () => {
  const { url, label } = rabbitmq({ url: 'amqps://me:old@host/shop', password: 'p@ss/%' }, context());
  expect(url).toMatch('amqps://me:p%40ss%2F%25@host/shop');
  expect(label).toBe('amqps://host:5671/shop');
});
