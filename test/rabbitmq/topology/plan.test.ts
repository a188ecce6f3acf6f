import { readSchema } from '../../../src/rabbitmq/schema';
import { planOf } from '../../../src/rabbitmq/topology/plan';

it('prefixes the values that are names of the schema, at any depth, but no key, pattern or message option', () => {
  const table = (name: string) => ({
    jobs: name,
    deep: [{ list: [name, 'jobs!', 1, null] }],
    bytes: Buffer.from('jobs'),
  });
  const schemaWith = (exchange: string, queue: string) =>
    readSchema({
      exchanges: [{ name: exchange, type: 'topic', options: { alternateExchange: exchange, arguments: table(queue) } }],
      queues: [{ name: queue, options: { deadLetterExchange: 'shared', deadLetterRoutingKey: queue } }],
      queueBindings: [{ queue, exchange, pattern: 'jobs', args: table(exchange) }],
      exchangeBindings: [{ source: exchange, destination: exchange, pattern: 'in', args: table(queue) }],
      messages: [{ exchange, key: 'jobs', content: 'jobs', options: { replyTo: 'jobs', headers: table('jobs') } }],
    });
  const schema = schemaWith('in', 'jobs');
  expect(planOf(schema, '007', 'state')).toMatchObject(schemaWith('007.in', '007.jobs'));
  expect(planOf(schema, '', 'state')).toMatchObject(schemaWith('in', 'jobs'));
});
