import fc from 'fast-check';
import { UsageError } from '../../src/errors';
import { readArgs, readSchema } from '../../src/rabbitmq/schema';
import { useProject } from '../support/project';

const project = useProject();

const BASE = { exchanges: [{ name: 'orders', type: 'topic' }], queues: [{ name: 'billing' }] };
const read = (definition: unknown) => readSchema(definition as never);

function refusal(definition: unknown): string {
  try {
    read(definition);
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError);
    return (error as Error).message;
  }
  throw new Error('It was accepted.');
}

const exchange = (more: object) => ({ exchanges: [{ name: 'orders', type: 'topic', ...more }] });
const queue = (options: unknown) => ({ queues: [{ name: 'billing', options }] });
const message = (more: object) => ({ ...BASE, messages: [{ queue: 'billing', content: 'x', ...more }] });
const binding = (more: object) => ({
  ...BASE,
  queueBindings: [{ queue: 'billing', exchange: 'orders', pattern: '#', ...more }],
});
const nested = (depth: number): object => (depth === 0 ? {} : { in: nested(depth - 1) });

describe('a schema', () => {
  test('may leave out every list', () => {
    const empty = { exchanges: [], queues: [], queueBindings: [], exchangeBindings: [], messages: [] };
    expect(read({})).toEqual(empty);
    expect(read({ queues: null })).toEqual(empty);
  });

  test('gets its defaults, and stays the same when it is checked again', () => {
    const schema = read({
      exchanges: [
        { name: 'orders', type: 'fanout' },
        { name: 'shards', type: 'x-consistent-hash', options: null },
      ],
      queues: [{ name: 'orders' }],
      queueBindings: [{ queue: 'orders', exchange: 'shards', pattern: '1' }],
      exchangeBindings: [{ destination: 'shards', source: 'orders' }],
      messages: [{ exchange: 'orders', key: '', content: '' }],
    });
    expect(schema).toEqual({
      exchanges: [
        { name: 'orders', type: 'fanout', options: {} },
        { name: 'shards', type: 'x-consistent-hash', options: {} },
      ],
      queues: [{ name: 'orders', options: {} }],
      queueBindings: [{ queue: 'orders', exchange: 'shards', pattern: '1', args: {} }],
      exchangeBindings: [{ destination: 'shards', source: 'orders', pattern: '', args: {} }],
      messages: [{ exchange: 'orders', key: '', content: Buffer.alloc(0), count: 1, options: {} }],
    });
    expect(readSchema(schema)).toEqual(schema);
  });

  test.each([
    ['{"a":1} é', '{"a":1} é', undefined],
    [Buffer.from('bytes'), 'bytes', undefined],
    [{ token: [1, 'é'] }, '{"token":[1,"é"]}', 'application/json'],
    [[], '[]', 'application/json'],
    [0, '0', 'application/json'],
    [false, 'false', 'application/json'],
  ])('sends the content %j as %s', (content, sent, contentType) => {
    const [checked] = read(message({ content })).messages;
    expect([checked.content.toString(), checked.options.contentType]).toEqual([sent, contentType]);
  });

  test('keeps a content type that it is given', () => {
    const options = { contentType: 'application/ld+json', expiration: '60000', CC: ['a'], deliveryMode: 2 };
    expect(read(message({ content: {}, options })).messages[0].options).toEqual(options);
  });

  test.each(['$schema', '_comment', '//', '# why', 'comment', 'description', 'notes'])('skips the remark %s', (key) => {
    const remark = { [key]: 'text' };
    const queues = [{ name: 'billing', ...remark, options: { ...remark, arguments: remark } }];
    expect(read({ ...remark, queues }).queues).toEqual([{ name: 'billing', options: { arguments: remark } }]);
  });

  test('keeps arguments of any name, as a copy', () => {
    const args = JSON.parse('{"__proto__":{"a":[1,null]},"x-max-length":{"!":"long","value":5}}');
    const copy = read(queue({ arguments: args })).queues[0].options.arguments!;
    expect(JSON.stringify(copy)).toBe(JSON.stringify(args));
    expect(copy['x-max-length']).not.toBe(args['x-max-length']);
  });

  test.each<[unknown, string]>([
    [[], 'It must be an object. It takes: exchanges, queues,'],
    [{ queue: [] }, 'queue is not known. Did you mean "queues"?'],
    [{ constructor: [] }, 'constructor is not known. The keys here: exchanges,'],
    [{ queues: { name: 'a' } }, 'queues must be a list'],
    [{ queues: ['a'] }, 'queues[0] must be an object. It takes: name, options.'],
    [{ queues: [{}] }, 'queues[0].name is missing.'],
    [{ queues: [{ name: 7 }] }, 'queues[0].name must be text'],
    [{ queues: [{ name: '' }] }, 'queues[0].name is empty.'],
    [{ queues: [{ name: 'a\nb' }] }, 'queues[0].name has a control character.'],
    [{ queues: [{ name: 'é'.repeat(128) }] }, 'queues[0].name is longer than the 255 bytes'],
    [{ queues: [{ name: 'a' }, { name: 'b' }, { name: 'a' }] }, 'queues[2].name is "a", as in queues[0].'],
    [{ exchanges: [...BASE.exchanges, ...BASE.exchanges] }, 'exchanges[1].name is "orders", as in exchanges[0].'],
    [exchange({ type: undefined }), 'exchanges[0].type is missing.'],
    [exchange({ type: 'Topic' }), `or a plug-in's x-… type. Did you mean "topic"?`],
    [exchange({ options: { durabel: true } }), 'options.durabel is not known. Did you mean "durable"?'],
    [exchange({ options: { durable: 'false' } }), 'options.durable must be true or false, without quotes.'],
    [queue({ messageTTL: 5 }), 'Did you mean "messageTtl"?'],
    [queue({ 'x-message-ttl': 5 }), 'options.x-message-ttl is not known. Put it inside "arguments".'],
    [queue({ messageTtl: '5' }), 'messageTtl must be a whole number, 0 or more, without quotes.'],
    [queue({ arguments: { 'x-expires': 0 } }), 'arguments.x-expires must be a whole number, 1 or more.'],
    [queue({ overflow: 'drop-had' }), 'Did you mean "drop-head"?'],
    [queue({ exclusive: true }), 'exclusive would have the queue deleted as soon as the command ends.'],
    [queue({ deadLetterRoutingKey: 'late' }), 'need a deadLetterExchange.'],
    [queue({ durable: false, arguments: { 'x-queue-type': 'quorum' } }), 'quorum queue, which must be durable'],
    [queue({ arguments: [] }), 'arguments must be an object.'],
    [queue({ arguments: { 'a b': [NaN] } }), 'arguments["a b"][0] must be text, a number,'],
    [queue({ arguments: { at: new Date(0) } }), 'arguments.at must be text, a number,'],
    [queue({ arguments: { ['k'.repeat(256)]: 1 } }), 'is longer than the 255 bytes'],
    [
      binding({ queue: 'biling' }),
      `queue is "biling", which is not among this schema's queues. Did you mean "billing"?`,
    ],
    [binding({ exchange: 'amq.topic' }), `exchange is "amq.topic", which is not among this schema's exchanges.`],
    [binding({ exchange: 'billing' }), "not among this schema's exchanges."],
    [binding({ pattern: undefined }), 'queueBindings[0].pattern is missing, and a topic exchange routes by it.'],
    [{ ...BASE, exchangeBindings: [{ source: 'orders', pattern: '' }] }, 'exchangeBindings[0].destination is missing.'],
    [{ ...BASE, exchangeBindings: [{ source: 'x', destination: 'orders' }] }, 'exchangeBindings[0].source is "x"'],
    [message({ queue: undefined }), 'messages[0] must have either an "exchange" with a "key", or a "queue".'],
    [message({ exchange: 'orders', key: '' }), 'must have either'],
    [message({ queue: undefined, exchange: 'orders' }), 'messages[0].key is missing.'],
    [message({ key: 'a' }), 'messages[0].key has no use with a "queue".'],
    [message({ queue: 'other' }), 'messages[0].queue is "other"'],
    [message({ content: null }), 'messages[0].content is missing.'],
    [message({ content: () => 1 }), 'content cannot be written as JSON.'],
    [message({ count: 0 }), 'count must be a whole number, from 1 to 1000000.'],
    [message({ count: 1.5 }), 'count must be a whole number'],
    [message({ options: { persistant: true } }), 'Did you mean "persistent"?'],
    [message({ options: { expiration: '1 min' } }), 'expiration must be a whole number'],
    [message({ options: { BCC: ['a', 1] } }), 'options.BCC[1] must be text'],
    [
      { ...exchange({ options: { internal: true } }), messages: [{ exchange: 'orders', key: '', content: '' }] },
      'messages[0].exchange is internal',
    ],
  ])('with fault %# is refused, in one line', (definition, expected) => {
    expect(refusal(definition).split('\n')).toEqual(['The schema has a fault:', expect.stringContaining(expected)]);
  });

  test('has all of its faults said at once, and none of them twice', () => {
    const definition = { ...binding({ queue: 'nope' }), ...exchange({ type: 'topik' }), messages: [{ count: -1 }] };
    const places = refusal(definition).match(/^ {2}\S+/gm)!;
    expect(places.map((place) => place.trim())).toEqual([
      'exchanges[0].type',
      'queueBindings[0].queue',
      'messages[0].count',
      'messages[0].content',
      'messages[0]',
    ]);
  });

  test('is refused past each limit', () => {
    const cycle: Record<string, unknown> = {};
    Object.assign(cycle, { left: cycle, right: cycle });
    expect(read(binding({ args: nested(32) })).queueBindings[0].args).toEqual(nested(32));
    expect(refusal(binding({ args: nested(33) }))).toContain('args is nested more than 32 deep.');
    expect(refusal(binding({ args: cycle }))).toContain('args is nested more than 32 deep.');
    expect(refusal(binding({ args: { a: 'x'.repeat(33_000) } }))).toContain('args takes more than 32 KiB.');
    expect(refusal(message({ content: cycle }))).toContain('cannot be written as JSON');
    expect(refusal(message({ content: Buffer.alloc(2 ** 24 + 1) }))).toContain('is larger than 16 MiB.');
    expect(refusal({ queues: Array(10_001).fill({}) })).toContain('queues has more than 10000 entries.');
    const lines = refusal({ queues: Array(10_000).fill({}) }).split('\n');
    expect([lines[0], lines.length]).toEqual(['The schema has more than 50 faults:', 51]);
  });

  test('with any value in any place is accepted or refused, and never crashes', () => {
    const places = [
      queue,
      (value) => queue({ arguments: value }),
      (value) => queue({ arguments: { 'x-queue-type': value } }),
      (value) => exchange({ type: value }),
      (value) => ({ exchanges: [value], queues: value }),
      (value) => ({ queueBindings: [value], exchangeBindings: [value], messages: [value] }),
      (value) => binding({ exchange: value, args: value }),
      (value) => message({ content: value, count: value, options: { headers: value, CC: value } }),
    ];
    const outcome = (definition: unknown) => {
      try {
        return Array.isArray(read(definition).messages);
      } catch (error) {
        return error instanceof UsageError;
      }
    };
    const anything = fc.anything({ withBigInt: true, withDate: true, withMap: true, withNullPrototype: true });
    fc.assert(
      fc.property(anything, (value) => places.every((place) => outcome(place(value)))),
      { seed: 9, numRuns: 100 },
    );
  });
});

describe('a schema file', () => {
  const text = '{\r\n  "queues": [{ "name": "größe" }]\r\n}';

  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('is read in %s', (_, bytes) => {
    project.write({ 'schema.json': bytes });
    expect(readSchema('schema.json').queues).toEqual([{ name: 'größe', options: {} }]);
  });

  test.each([
    [Buffer.from(text, 'latin1'), ', line 2: it is not UTF-8.'],
    [' ', ' is empty.'],
    ['null', ' has a fault:\n  It must be an object.'],
    ['{\n"queues": [],\n"queues": []}', ', line 3: "queues" is there twice.'],
    ['{\n// none\n}', ', line 2: "/" is not JSON'],
    ['{"queues": [],}', ', line 1: JSON allows no comma after the last item.'],
    ['{"messages": [{"content": {"id": 9007199254740993}}]}', ', line 1: a number has more digits than JavaScript'],
    ['{"queues": [{}]}', ' has a fault:\n  queues[0].name is missing.'],
  ])('with fault %# is refused by its path', (content, expected) => {
    project.write({ 'schema.json': content });
    expect(refusal('schema.json')).toContain(`${project.path('schema.json')}${expected}`);
  });

  test('must exist, and not be huge', () => {
    expect(refusal('schema.json')).toContain(`There is no schema file ${project.path('schema.json')}.`);
    expect(refusal('.')).toContain('There is no schema file');
    project.write({ 'schema.json': Buffer.alloc(2 ** 24 + 1) });
    expect(refusal('schema.json')).toContain('is larger than 16 MiB.');
  });
});

test("a rule's arguments are checked as a binding's are", () => {
  expect([readArgs(undefined), readArgs({ a: [1] })]).toEqual([{}, { a: [1] }]);
  expect(() => readArgs('{}')).toThrow('args must be an object.');
});
