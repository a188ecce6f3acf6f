import { readSettings } from '../../src/rabbitmq/settings';
import { useProject } from '../support/project';

const project = useProject();

const cfg = (content: string | object | Buffer) => project.write({ 'bunny-migrate.cfg': content });

test('needs no file', () => {
  expect(readSettings({ key: 'live' })).toEqual({ key: 'live' });
});

test('reads every setting of bunny-migrate.cfg', () => {
  const same = { uri: 'amqp://host', prefix: '', schema: 'a.json', source: 'a', destination: 'b', key: 'live' };
  const others = { args: { weight: 1 }, force: true, debug: false, quiet: true };
  cfg({ ...same, ...others, 'bunny-x': 'state', 'update-rule': true, 'lock-timeout': 0.5 });
  expect(readSettings({})).toEqual({ ...same, ...others, bunnyX: 'state', updateRule: true, lockTimeout: 0.5 });
});

test('lets flags win, also those that are empty or false', () => {
  cfg({ prefix: 'blue', 'update-rule': true, key: 'live', args: { a: 1 }, source: null });
  const flags = { prefix: '', updateRule: false, key: undefined, args: '{"b":2}' };
  expect(readSettings(flags)).toEqual({ prefix: '', updateRule: false, key: 'live', args: { b: 2 } });
});

test('reads --config in place of bunny-migrate.cfg', () => {
  cfg({ key: 'live', prefix: 'blue' });
  project.write({ 'staging.json': { key: 'next' } });
  expect(readSettings({ config: 'staging.json' })).toEqual({ key: 'next' });
  expect(() => readSettings({ config: 'stage.json' })).toThrow(`There is no file ${project.path('stage.json')}.`);
});

test.each(['1234', '0', '1.10', '1e3', '20240310120000123456'])('reads the number %s as it is spelt', (prefix) => {
  cfg(`{ "prefix": ${prefix} }`);
  expect(readSettings({}).prefix).toBe(prefix);
});

test('skips remarks, and takes args as the flag spells them', () => {
  cfg({ '//': 'staging', _force: true, args: '{"test":true}' });
  expect(readSettings({})).toEqual({ args: { test: true } });
  cfg({ args: '{test}' });
  expect(() => readSettings({})).toThrow('The setting "args", line 1');
});

test('reads a file that PowerShell wrote', () => {
  cfg(Buffer.from('\uFEFF{\r\n"key": "größe"\r\n}\r\n', 'utf16le'));
  expect(readSettings({}).key).toBe('größe');
});

test.each([
  ['{ "bunnyX": "a" }', 'bunnyX is not known. Did you mean "bunny-x"?'],
  ['{ "url": "amqp://ada:secret@host" }', 'url is not known. Did you mean "uri"?'],
  ['{ "uri": { "password": "secret" } }', 'uri must be text'],
  ['{ "uri": amqp://ada:secret@host }', 'line 1: "a" is not JSON'],
  ['{ "uri": "amqp://ada:secret@host" "key": "a" }', 'line 1: it is not valid JSON'],
  ['{ "uri": "amqp://ada:secret@host", "key": }', 'is not valid JSON'],
  ['{ "force": "false" }', 'force must be true or false'],
  ['{ "prefix": 007 }', 'a JSON number cannot start with 0. Put it in "double quotes".'],
  ['{ "args": [] }', 'args must be an object'],
  ['{ "args": 1 }', 'args must be an object'],
  ['{ "lock-timeout": -1 }', 'lock-timeout must be a number of seconds.'],
  ['[]', 'It must be an object.'],
  ['', 'is empty.'],
])('refuses the file %s', (content, expected) => {
  cfg(content);
  expect(() => readSettings({})).toThrow(project.path('bunny-migrate.cfg'));
  expect(() => readSettings({})).toThrow(expected);
  expect(() => readSettings({})).not.toThrow('secret');
});

test.each([
  ['[1]', '--args must be a JSON object'],
  ['null', '--args must be a JSON object'],
  ['{a:1}', '--args, line 1: "a" is not JSON'],
])('refuses --args %s', (args, expected) => {
  expect(() => readSettings({ args })).toThrow(expected);
});
