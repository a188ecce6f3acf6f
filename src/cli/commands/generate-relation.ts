import { camelize } from 'inflection';
import { UsageError } from '../../errors';
import { command, force, migrations } from '../command';

const KINDS = {
  'one-to-many': { type: 'boolean', describe: 'The second table gets a key to the first' },
  'many-to-one': { type: 'boolean', describe: 'The first table gets a key to the second' },
  'one-to-one': { type: 'boolean', describe: 'The second table gets a unique key to the first' },
  'many-to-many': { type: 'boolean', describe: 'A join table gets a key to each' },
} as const;

export const relation = command<{ first: string; second: string }>()({
  usage: 'relation <first> <second>',
  summary: 'Write the migration that relates two tables, and show the lines for their models',
  arguments: { first: 'A table', second: 'Another, or the same' },
  flags: { ...KINDS, as: { type: 'string', requiresArg: true, describe: 'What the key is named after' }, force },
  examples: ['users projects --many-to-many', 'users posts --one-to-many --as author'],
  async run({ first, second, env, url, log, as, force, ...flags }, output) {
    const kinds = Object.keys(KINDS) as (keyof typeof KINDS)[];
    const given: Record<string, unknown> = flags;
    const [kind, another] = kinds.filter((each) => given[camelize(each.replaceAll('-', '_'), true)]);
    if (!kind || another) throw new UsageError(`Give exactly one of --${kinds.join(', --')}.`);
    const result = await migrations().generateRelation(first, second, { env, url, log, as, force, kind });
    output.written(result);
    for (const { table, line } of result.relations) output.line(`\nAdd to the relations of ${table}:\n  ${line}`);
    return result;
  },
});
