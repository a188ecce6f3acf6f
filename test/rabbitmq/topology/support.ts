import { connect } from '../../../src/rabbitmq/connection';
import { openState } from '../../../src/rabbitmq/state/store';
import * as commands from '../../../src/rabbitmq/topology';
import type { AddOptions, RuleOptions } from '../../../src/rabbitmq/topology';
import { AMQP_URL, type Inspector } from '../../support/amqp';

export const PIPELINE = {
  exchanges: [{ name: 'in', type: 'fanout' }],
  queues: [{ name: 'jobs' }],
  queueBindings: [{ queue: 'jobs', exchange: 'in' }],
};

const CHILDREN = ['in', 'out', 'dead', 'jobs', 'more', 'failed'];

/** A state of its own, a topic exchange for rules to start at, and two prefixes. */
export async function deployment(amqp: Inspector) {
  const lines: string[] = [];
  const options = { uri: AMQP_URL, bunnyX: amqp.name(), log: (line: string) => void lines.push(line) };
  const source = amqp.name();
  await amqp.on((channel) => channel.assertExchange(source, 'topic', { durable: false }));
  await commands.init(options);
  const rule = { key: 'live', source, destination: 'in' };
  return {
    options,
    lines,
    source,
    rule,
    blue: amqp.name(...CHILDREN),
    green: amqp.name(...CHILDREN),
    list: () => commands.list(options),
    add: (prefix: string, more: Partial<AddOptions> = {}) =>
      commands.add({ ...options, prefix, schema: PIPELINE, ...more }),
    remove: (prefix: string, more = {}) => commands.remove({ ...options, prefix, ...more }),
    addRule: (prefix: string, more: Partial<RuleOptions> = {}) =>
      commands.addRule({ ...options, ...rule, prefix, ...more }),
    updateRule: (prefix: string, more: Partial<RuleOptions> = {}) =>
      commands.updateRule({ ...options, ...rule, prefix, ...more }),
    removeRule: (more = {}) => commands.removeRule({ ...options, key: 'live', ...more }),
    /** Publishes one message, and gives how many reached each of these instances, whose queues it empties. */
    async reach(prefixes: string[], key = 'live.order', from = source) {
      await amqp.publish(from, key, 'probe');
      const purged = await amqp.on((channel) =>
        Promise.all(prefixes.map((each) => channel.purgeQueue(`${each}.jobs`))),
      );
      return purged.map(({ messageCount }) => messageCount);
    },
  };
}

/** Writes a state's value, which need not be one that a command would write. */
export async function overwrite(bunnyX: string, value: unknown) {
  const broker = await connect(AMQP_URL);
  try {
    const state = await openState({ broker, name: bunnyX, kind: 'topology' }, { initial: value });
    await state.write(value);
    await state.close();
  } finally {
    await broker.close();
  }
}

export const refused = (message: RegExp) => ({ code: 'TOPOLOGY_REFUSED', message: expect.stringMatching(message) });
export const failed = (message: RegExp) => ({ code: 'TOPOLOGY_FAILED', message: expect.stringMatching(message) });

/** Stops a command just before the `nth` request that `step` matches, leaving all as a kill would. */
export function stoppedAt(step: RegExp, nth = 1) {
  let seen = 0;
  return {
    debug(line: string) {
      if (step.test(line) && ++seen === nth) throw new Error('stopped');
    },
  };
}
