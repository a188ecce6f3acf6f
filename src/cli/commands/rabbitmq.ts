import { command, type Group } from '../command';
import { brokerCommand, flagsFor } from './rabbitmq-flags';
import { list } from './rabbitmq-list';

const RULE = ['prefix', 'key', 'source', 'destination'] as const;

const init = brokerCommand({
  usage: 'init',
  summary: 'Create the state',
  examples: ['--uri amqp://localhost --bunny-x deploys'],
  run: ({ rabbitmq, options }) => rabbitmq.init(options()),
});

const add = brokerCommand({
  usage: 'add',
  summary: 'Create an instance of a schema',
  uses: [...RULE, 'args', 'schema', 'updateRule'],
  examples: ['--schema pipeline.json --prefix green'],
  run: ({ rabbitmq, options, settings }) =>
    rabbitmq.add(
      settings.updateRule
        ? options(['schema', ...RULE], ['updateRule', 'args'])
        : options(['schema', 'prefix'], ['updateRule']),
    ),
});

const remove = brokerCommand({
  usage: 'remove',
  summary: 'Delete an instance that has drained',
  uses: ['prefix'],
  run: ({ rabbitmq, options }) => rabbitmq.remove(options(['prefix'])),
});

const addRule = brokerCommand({
  usage: 'add-rule',
  summary: 'Route a key to an instance',
  uses: [...RULE, 'args'],
  examples: ['--key live --source router --prefix blue --destination orders'],
  run: ({ rabbitmq, options }) => rabbitmq.addRule(options(RULE, ['args'])),
});

const removeRule = brokerCommand({
  usage: 'remove-rule',
  summary: 'Stop routing a key',
  uses: ['key'],
  run: ({ rabbitmq, options }) => rabbitmq.removeRule(options(['key'])),
});

const updateRule = brokerCommand({
  usage: 'update-rule',
  summary: 'Move a rule to an instance, or add it',
  uses: [...RULE, 'args'],
  examples: ['--key live --source router --prefix green --destination orders'],
  run: ({ rabbitmq, options }) => rabbitmq.updateRule(options(RULE, ['args'])),
});

const version = command()({
  usage: 'version',
  summary: "Print Klein's version",
  async run({ log }) {
    const { version }: { version: string } = require('../../../package.json');
    log(version);
    return { version };
  },
});

export const rabbitmq: Group = {
  usage: 'rabbitmq',
  summary: 'Deploy RabbitMQ pipelines side by side, and route between them',
  earlyFlags: flagsFor([]),
  commands: [init, list, add, remove, addRule, removeRule, updateRule, version],
};
