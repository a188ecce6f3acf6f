import type { Instance, Route, Rule } from '../../rabbitmq/topology/types';
import { brokerCommand } from './rabbitmq-flags';

const INSTANCE_NOTES: Record<Instance['status'], string> = {
  ready: '',
  adding: 'add was cut short: run it again, or remove',
  removing: 'remove was cut short: run it again',
  incomplete: 'incomplete: a forced add did not finish',
};

const RULE_NOTES: Record<Rule['status'], string> = {
  ready: '',
  adding: 'adding it was cut short: run update-rule',
  moving: 'moving it was cut short: run update-rule',
  removing: 'remove-rule was cut short: run it again',
  broken: 'broken: one of its exchanges was removed',
};

export const list = brokerCommand({
  usage: 'list',
  summary: 'Show the instances and the rules',
  async run({ rabbitmq, options }, output) {
    const topology = await rabbitmq.list(options());
    const { instances, rules } = topology;
    output.line(instances.length > 0 ? 'Instances' : 'No instances');
    output.table(instances.flatMap(instanceRows));
    output.line(rules.length > 0 ? 'Rules' : 'No rules');
    output.table(rules.flatMap(ruleRows));
    return topology;
  },
});

function instanceRows({ prefix, status, exchanges, queues }: Instance): string[][] {
  const lines = [
    INSTANCE_NOTES[status],
    `exchanges: ${exchanges.join(', ') || 'none'}`,
    `queues: ${queues.join(', ') || 'none'}`,
  ];
  return lines.filter(Boolean).map((line, index) => [index === 0 ? prefix || '""' : '', line]);
}

function ruleRows(rule: Rule): string[][] {
  return [
    [rule.key, pathOf(rule), RULE_NOTES[rule.status]],
    ...rule.previous.map((route) => ['', pathOf(route), 'may still be bound']),
  ];
}

function pathOf({ source, prefix, destination, args }: Route): string {
  const path = `${source} -> ${prefix && `${prefix}.`}${destination}`;
  return Object.keys(args).length > 0 ? `${path} ${JSON.stringify(args)}` : path;
}
