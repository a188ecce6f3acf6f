import { didYouMean, quoted } from '../../errors';
import { instanceIn, routesOf, ruleIn, targetOf, withRule } from './ledger';
import { labelOf } from './names';
import { assertOptions, assertText, OF_RULE, wantedBy, type Wanted } from './options';
import { noInstance } from './remove';
import { assertDestination, assertExchange, isSame, Move, pathOf, unbind, warnUnlessTopic } from './routing';
import { failed, isFailure, listed, refusal, withRun, type Run } from './run';
import type { Instance, RemoveRuleOptions, RemoveRuleResult, Route, RuleOptions, RuleResult } from './types';

/**
 * Binds `source` to `prefix.destination` with the pattern `key.#`. It refuses a key that is in use.
 *
 * @example
 * await addRule({ uri, bunnyX: 'deploys', key: 'live', source: 'entry', prefix: 'blue', destination: 'in' });
 */
export async function addRule(options: RuleOptions): Promise<RuleResult> {
  assertOptions('addRule', options, OF_RULE);
  const wanted = wantedBy(options);
  return withRun(options, (run) => {
    const { key, route } = wanted;
    const old = ruleIn(run.ledger, key);
    const isUnfinished = old?.status === 'adding' && isSame(old, route);
    if (old && !isUnfinished && !run.force) {
      throw refusal(
        `The key ${quoted(key)} is in use: its rule routes ${pathOf(key, old)}. To move it, run update-rule.`,
      );
    }
    return point(run, wanted);
  });
}

/**
 * Adds a rule or moves it. The new binding is made before the old one is removed, so no message is lost, but one may
 * reach both instances.
 *
 * @example
 * await updateRule({ uri, bunnyX: 'deploys', key: 'live', source: 'entry', prefix: 'green', destination: 'in' });
 */
export async function updateRule(options: RuleOptions): Promise<RuleResult> {
  assertOptions('updateRule', options, OF_RULE);
  const wanted = wantedBy(options);
  return withRun(options, (run) => point(run, wanted));
}

async function point(run: Run, wanted: Wanted): Promise<RuleResult> {
  const { route } = wanted;
  if (!run.force) {
    const instance = instanceIn(run.ledger, route.prefix);
    if (!instance) throw refusal(noInstance(run.ledger, route.prefix));
    if (instance.status !== 'ready') {
      throw refusal(
        `The instance ${quoted(route.prefix)} is not whole: its status is "${instance.status}". Remove it, and add it again.`,
      );
    }
    assertDestination(route, instance.exchanges);
    await assertExchange(run, 'source', route.source);
    await assertExchange(run, 'destination', targetOf(route));
    await warnUnlessTopic(run, wanted);
    await warnOfLostQueues(run, instance);
  }
  return { rule: await new Move(run, wanted).make(), warnings: run.warnings };
}

/** An exchange outlives its queues, and drops what it cannot route. */
async function warnOfLostQueues(run: Run, { prefix, queues }: Instance): Promise<void> {
  const gone: string[] = [];
  for (const name of queues) {
    const queue = { kind: 'queue', name } as const;
    if (!(await run.has(queue))) gone.push(labelOf(queue));
  }
  if (gone.length === 0) return;
  run.warn(
    `The instance ${quoted(prefix)} no longer has ${listed(gone)}, so messages that should go there are lost. ` +
      'Add a new instance, and point the rule at that.',
  );
}

/**
 * Removes a rule's binding, and no other.
 *
 * @example
 * await removeRule({ uri, bunnyX: 'deploys', key: 'live' });
 */
export async function removeRule(options: RemoveRuleOptions): Promise<RemoveRuleResult> {
  assertOptions('removeRule', options, ['key']);
  const { key } = options;
  assertText('key', key);
  return withRun(options, async (run) => {
    const { warnings } = run;
    const rule = ruleIn(run.ledger, key);
    if (!rule) {
      const absent = `There is no rule ${quoted(key)}.${didYouMean(
        key,
        run.ledger.rules.map((each) => each.key),
      )}`;
      if (!run.force) throw refusal(`${absent} To see those there are, run: klein rabbitmq list`);
      run.warn(absent);
      return { key, routes: [], warnings };
    }
    await run.save(withRule(run.ledger, key, { ...rule, status: 'removing' }));
    const routes: Route[] = [];
    for (const route of routesOf(rule)) {
      try {
        await unbind(run, key, route);
        routes.push(route);
      } catch (error) {
        if (isFailure(error) && !run.force) {
          if (routes.length === 0) await run.save(withRule(run.ledger, key, rule));
          throw failed(`${error.message} Mend that, and run remove-rule again.`, error.cause);
        }
        run.carryOn(error);
      }
    }
    if (run.failures.length === 0) {
      await run.save(withRule(run.ledger, key, undefined));
      run.log(`Removed the rule ${quoted(key)}, which routed ${pathOf(key, rule)}.`);
    }
    return { key, routes, warnings };
  });
}
