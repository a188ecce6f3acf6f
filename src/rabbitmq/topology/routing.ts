import { ConnectionError, quoted, unknownName } from '../../errors';
import { PRECONDITION_FAILED, reasonOf, replyCode } from '../connection-errors';
import { routesOf, ruleIn, targetOf, withRule, type Ledger } from './ledger';
import { patternOf } from './names';
import type { Wanted } from './options';
import { failed, isFailure, refusal, type Run } from './run';
import type { Route, Rule } from './types';

/** Whether the broker takes two routes of one key for the same binding. */
export const isSame = (a: Route, b: Route): boolean =>
  a.source === b.source && targetOf(a) === targetOf(b) && JSON.stringify(a.args) === JSON.stringify(b.args);

export const pathOf = (key: string, route: Route): string =>
  `${JSON.stringify(patternOf(key))} from ${JSON.stringify(route.source)} to ${JSON.stringify(targetOf(route))}`;

const bind = (run: Run, key: string, route: Route): Promise<void> =>
  run.must(`bind ${pathOf(key, route)}`, () =>
    run.broker.withChannel((channel) =>
      channel.bindExchange(targetOf(route), route.source, patternOf(key), route.args),
    ),
  );

export const unbind = (run: Run, key: string, route: Route): Promise<void> =>
  run.must(`unbind ${pathOf(key, route)}`, () =>
    run.broker.withChannel((channel) =>
      channel.unbindExchange(targetOf(route), route.source, patternOf(key), route.args),
    ),
  );

export function assertDestination({ prefix, destination }: Route, exchanges: readonly string[]): void {
  if (exchanges.includes(targetOf({ prefix, destination }))) return;
  const choices = exchanges.map((name) => (prefix === '' ? name : name.slice(prefix.length + 1)));
  throw refusal(unknownName(`The instance ${quoted(prefix)}`, 'exchange', destination, choices));
}

export async function assertExchange(run: Run, role: 'source' | 'destination', name: string): Promise<void> {
  if (await run.broker.hasExchange(name)) return;
  const fix =
    role === 'source'
      ? 'Create it first. Its name gets no prefix.'
      : 'It was deleted, or did not outlive a restart. Remove the instance, and add it again.';
  throw refusal(`The ${role} exchange ${JSON.stringify(name)} does not exist. ${fix}`);
}

/** AMQP has no way to ask an exchange's type, but names it when it refuses to declare the exchange as another. */
export async function warnUnlessTopic(run: Run, { key, route: { source } }: Wanted): Promise<void> {
  try {
    await run.broker.withChannel(async (channel) => {
      await channel.checkExchange(source);
      await channel.assertExchange(source, 'topic');
    });
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    if (replyCode(error) !== PRECONDITION_FAILED) return;
    const type = /inequivalent arg 'type'.* current is '+([^']+)'+$/.exec(reasonOf(error))?.[1];
    if (type)
      run.warn(
        `The source ${quoted(source)} is a ${type} exchange. Only a topic exchange reads ${quoted(patternOf(key))} as a pattern.`,
      );
  }
}

/** Points a rule at a route. The new binding is made before any old one is taken away. */
export class Move {
  /** Whether messages may have taken the new route. */
  wasBound = false;
  private readonly old: Rule | undefined;
  private readonly previous: Route[];
  private readonly isKnown: boolean;

  constructor(
    private readonly run: Run,
    private readonly wanted: Wanted,
  ) {
    this.old = ruleIn(run.ledger, wanted.key);
    const routes = this.old ? routesOf(this.old) : [];
    this.previous = routes.filter((route) => !isSame(route, wanted.route));
    this.isKnown = this.previous.length < routes.length;
  }

  /** Writes the intent, along with whatever else `ledger` changes. A failure leaves the rule as it was, if it can. */
  async make(ledger: Ledger = this.run.ledger): Promise<Rule> {
    const { run, previous, old } = this;
    const { key, route } = this.wanted;
    const ruleWith = (left: Route[], status: Rule['status']): Rule => ({ key, ...route, status, previous: left });
    const status = previous.length > 0 ? 'moving' : old?.status === 'ready' ? 'ready' : 'adding';
    const before = run.ledger;
    await run.save(withRule(ledger, key, ruleWith(previous, status)));
    try {
      await bind(run, key, route);
    } catch (error) {
      throw await this.revert(error, before);
    }
    this.wasBound = true;

    const left: Route[] = [];
    for (const [index, each] of previous.entries()) {
      try {
        await unbind(run, key, each);
      } catch (error) {
        // Once an old binding is gone, the new one may be the only one.
        if (!run.force)
          throw index === 0 ? await this.revert(error, withRule(run.ledger, key, old)) : this.halfway(error);
        run.carryOn(error);
        left.push(each);
      }
    }
    const rule = ruleWith(left, left.length > 0 ? 'moving' : 'ready');
    await run.save(withRule(run.ledger, key, rule));
    if (left.length === 0) run.log(`The rule ${quoted(key)} routes ${pathOf(key, route)}.`);
    return rule;
  }

  private async revert(error: unknown, ledger: Ledger): Promise<unknown> {
    if (!isFailure(error)) return error;
    const { run, old } = this;
    const { key, route } = this.wanted;
    try {
      if (this.wasBound && !this.isKnown) await unbind(run, key, route);
    } catch (next) {
      return isFailure(next) ? this.halfway(error) : next;
    }
    await run.save(ledger);
    return failed(`${error.message} The rule ${quoted(key)} ${old ? 'is as it was' : 'was not added'}.`, error.cause);
  }

  private halfway(error: unknown): unknown {
    if (!isFailure(error)) return error;
    const both = `The rule ${quoted(this.wanted.key)} has both its old route and its new one.`;
    return failed(`${error.message} ${both} Mend that, and run update-rule.`, error.cause);
  }
}
