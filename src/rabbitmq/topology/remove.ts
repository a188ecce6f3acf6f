import { didYouMean, quoted } from '../../errors';
import { demolish, objectionTo } from './demolish';
import { instanceIn, routesOf, rulesUsing, withInstance, withRule, type Ledger, type StoredInstance } from './ledger';
import { namesOf } from './names';
import { assertOptions, assertPrefix } from './options';
import { counted, failed, isFailure, listed, refusal, withRun, type Run } from './run';
import type { RemoveOptions, RemoveResult } from './types';

/**
 * Deletes an instance's queues, and then its exchanges. It refuses while a rule uses the instance, or a queue has
 * messages or consumers.
 *
 * @example
 * await remove({ uri, bunnyX: 'deploys', prefix: 'blue' });
 */
export async function remove(options: RemoveOptions): Promise<RemoveResult> {
  assertOptions('remove', options, ['prefix']);
  const { prefix } = options;
  assertPrefix(prefix);
  return withRun(options, async (run) => {
    const { warnings } = run;
    const instance = instanceIn(run.ledger, prefix);
    if (!instance) {
      if (!run.force) throw refusal(noInstance(run.ledger, prefix));
      run.warn(`There is no instance ${quoted(prefix)}, so nothing was deleted.`);
      return { prefix, exchanges: [], queues: [], warnings };
    }
    if (!run.force) await assertUnused(run, instance);

    const removing: StoredInstance = { ...instance, status: 'removing' };
    let ledger = withInstance(run.ledger, prefix, removing);
    for (const rule of rulesUsing(ledger, instance)) {
      ledger = withRule(ledger, rule.key, { ...rule, status: 'broken' });
      run.warn(`The rule ${quoted(rule.key)} uses this instance. Mend it with update-rule, or run remove-rule.`);
    }
    await run.save(ledger);
    try {
      const { exchanges, queues } = namesOf(await demolish(run, removing));
      if (run.failures.length === 0) {
        const deleted = `${counted(queues.length, 'queue')}, ${counted(exchanges.length, 'exchange')}`;
        run.log(`Removed the instance ${quoted(prefix)}: ${deleted}.`);
      }
      return { prefix, exchanges, queues, warnings };
    } catch (error) {
      if (!isFailure(error)) throw error;
      const left = instanceIn(run.ledger, prefix);
      if (left && sizeOf(left) === sizeOf(instance)) await run.save(withInstance(run.ledger, prefix, instance));
      throw failed(`${error.message} Mend that, and run remove again.`, error.cause);
    }
  });
}

const sizeOf = ({ exchanges, queues }: StoredInstance): number => exchanges.length + queues.length;

export function noInstance({ instances }: Ledger, prefix: string): string {
  const hint = didYouMean(
    prefix,
    instances.map((each) => each.prefix),
  );
  return `There is no instance ${quoted(prefix)}.${hint} To see those there are, run: klein rabbitmq list`;
}

async function assertUnused(run: Run, instance: StoredInstance): Promise<void> {
  const cannot = `Cannot remove the instance ${quoted(instance.prefix)}`;
  const uses = rulesUsing(run.ledger, instance).map((rule) => {
    const source = routesOf(rule).find((route) => instance.exchanges.includes(route.source))?.source;
    return `the rule ${quoted(rule.key)} ${source ? `has its exchange ${quoted(source)} as its source` : 'points at it'}`;
  });
  if (uses.length > 0) throw refusal(`${cannot}: ${listed(uses)}. Change that with update-rule, or run remove-rule.`);
  const objection = await objectionTo(run, instance);
  if (objection) {
    throw refusal(
      `${cannot}: ${objection} Let the queues drain and stop their consumers, or use --force to lose what they hold.`,
    );
  }
}
