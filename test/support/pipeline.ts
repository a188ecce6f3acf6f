import { add, init, list, remove, updateRule } from '../../src/rabbitmq';
import type { Inspector } from './amqp';

export const COLOURS = ['blue', 'green'] as const;
export type Colour = (typeof COLOURS)[number];

export const SCHEMA = {
  exchanges: [{ name: 'in', type: 'fanout' }],
  queues: [{ name: 'work' }, { name: 'tokens' }],
  queueBindings: [{ queue: 'work', exchange: 'in' }],
  messages: [{ queue: 'tokens', content: 'token', count: 2, options: { persistent: true } }],
};

/** A blue-green pipeline under names of its own. Only its source exchange exists so far. */
export async function pipeline(amqp: Inspector, uri: string) {
  const [bunnyX, source] = [amqp.name(), amqp.name()];
  const prefixes = { blue: amqp.name('in', 'work', 'tokens'), green: amqp.name('in', 'work', 'tokens') };
  const options = { uri, bunnyX };
  const rule = (colour: Colour) => ({ prefix: prefixes[colour], source, destination: 'in', key: 'jobs' });
  const purge = (queue: string) =>
    amqp
      .on((channel) => channel.purgeQueue(queue))
      .then(
        ({ messageCount }) => messageCount,
        (error) => (error.code === 404 ? 0 : Promise.reject(error)),
      );
  await amqp.on((channel) => channel.assertExchange(source, 'topic'));

  return {
    options,
    source,
    prefixes,
    rule,
    init: () => init(options),
    list: () => list(options),
    add: (colour: Colour) => add({ ...options, prefix: prefixes[colour], schema: SCHEMA }),
    point: (colour: Colour) => updateRule({ ...options, ...rule(colour) }),
    drain: (colour: Colour) => purge(`${prefixes[colour]}.tokens`),
    remove: (colour: Colour) => remove({ ...options, prefix: prefixes[colour] }),

    /** The instances that a message to the source reaches. */
    async reached(): Promise<Colour[]> {
      await amqp.publish(source, 'jobs.probe', 'probe');
      const counts = await Promise.all(COLOURS.map((colour) => purge(`${prefixes[colour]}.work`)));
      return COLOURS.filter((_, i) => counts[i] > 0);
    },

    /** Those of an instance's exchanges and queues that the broker has. */
    async existing(colour: Colour): Promise<string[]> {
      const names = ['in', 'work', 'tokens'].map((name) => `${prefixes[colour]}.${name}`);
      const found = await Promise.all(names.map((name, i) => (i === 0 ? amqp.hasExchange(name) : amqp.hasQueue(name))));
      return names.filter((_, i) => found[i]);
    },
  };
}

export type Pipeline = Awaited<ReturnType<typeof pipeline>>;
