import { shown } from './ledger';
import { assertOptions } from './options';
import { withRun } from './run';
import type { CommandOptions, Topology } from './types';

/**
 * Gives the instances and the rules, oldest first.
 *
 * @example
 * const { instances, rules } = await list({ uri, bunnyX: 'deploys' });
 */
export async function list(options: CommandOptions): Promise<Topology> {
  assertOptions('list', options, []);
  return withRun(options, async ({ ledger }) => ({ instances: ledger.instances.map(shown), rules: [...ledger.rules] }));
}
