import { quoted } from '../../errors';
import { readSchema } from '../schema';
import { declare, seed } from './build';
import { demolish, objectionTo } from './demolish';
import { instanceIn, otherOwnerOf, ruleIn, rulesUsing, shown, withInstance, type StoredInstance } from './ledger';
import { entitiesOf, includes, labelOf, namesOf, type Entity } from './names';
import { assertOptions, assertPrefix, missing, OF_RULE, wantedBy, type Wanted } from './options';
import { planOf, type Plan } from './plan';
import { assertDestination, assertExchange, isSame, Move, warnUnlessTopic } from './routing';
import { counted, failed, isFailure, listed, refusal, withRun, type Run } from './run';
import { totalOf } from './seeds';
import { streamsOf } from './streams';
import type { AddOptions, AddResult, Rule } from './types';

/**
 * Creates a schema's exchanges, queues, bindings and messages as `prefix.name`. A failure undoes what it made.
 *
 * @example
 * await add({ uri, bunnyX: 'deploys', prefix: 'blue', schema: 'pipeline.json' });
 */
export async function add(options: AddOptions): Promise<AddResult> {
  assertOptions('add', options, ['schema', 'updateRule', ...OF_RULE]);
  const { prefix, schema, bunnyX } = options;
  assertPrefix(prefix);
  if (schema === undefined || schema === '') throw missing('schema');
  const wanted = options.updateRule ? wantedBy(options) : undefined;
  const plan = planOf(readSchema(schema), prefix, bunnyX);
  return withRun(options, (run) => (run.force ? addByForce(run, plan, wanted) : addChecked(run, plan, wanted)));
}

async function addChecked(run: Run, plan: Plan, wanted: Wanted | undefined): Promise<AddResult> {
  const { prefix, names, digest, seeds } = plan;
  const old = instanceIn(run.ledger, prefix);
  if (old && wanted && lacksOnlyItsRule(run, old, plan, wanted)) {
    return result(run, old, 0, await new Move(run, wanted).make());
  }
  if (old) await assertAbandoned(run, old);
  await assertFree(run, plan, old);
  if (wanted) {
    assertDestination(wanted.route, names.exchanges);
    if (!names.exchanges.includes(wanted.route.source)) await assertExchange(run, 'source', wanted.route.source);
    await warnUnlessTopic(run, wanted);
  }
  await warnOfDeadEnds(run, plan);
  if (old) {
    run.log(`Deleting what an unfinished add left of the instance ${quoted(prefix)}.`);
    await demolish(run, old);
  }

  const adding: StoredInstance = { prefix, status: 'adding', ...names, digest, seeds: [], streams: streamsOf(plan) };
  const ready: StoredInstance = { ...adding, status: 'ready' };
  const made: Entity[] = [];
  const move = wanted && new Move(run, wanted);
  await run.save(withInstance(run.ledger, prefix, adding));
  try {
    await declare(run, plan, made);
    if (seeds.length > 0) await run.save(withInstance(run.ledger, prefix, { ...adding, seeds }));
    await seed(run, plan);
    // One write makes the instance ready and starts the move, so a second run can tell what is left to do.
    const ledger = withInstance(run.ledger, prefix, ready);
    const rule = move ? await move.make(ledger) : void (await run.save(ledger));
    run.log(summaryOf(plan));
    return result(run, ready, totalOf(seeds), rule);
  } catch (error) {
    if (!isFailure(error)) throw error;
    const outcome = await undo(run, { ...adding, ...namesOf(made), seeds }, move?.wasBound ?? false);
    throw failed(`${error.message} ${outcome}`, error.cause);
  }
}

/** Takes over whatever has the plan's names, and undoes nothing. */
async function addByForce(run: Run, plan: Plan, wanted: Wanted | undefined): Promise<AddResult> {
  const { prefix, digest } = plan;
  const old = instanceIn(run.ledger, prefix);
  const streams = [...(old?.streams.filter((name) => !plan.names.queues.includes(name)) ?? []), ...streamsOf(plan)];
  const having = (entities: Entity[], status: StoredInstance['status']): StoredInstance => {
    const names = namesOf([...(old ? entitiesOf(old) : []), ...entities]);
    return { prefix, status, ...names, digest, seeds: [], streams };
  };
  const made: Entity[] = [];
  await run.save(withInstance(run.ledger, prefix, having(entitiesOf(plan.names), 'incomplete')));
  await declare(run, plan, made);
  await seed(run, plan);
  const instance = having(made, run.failures.length === 0 ? 'ready' : 'incomplete');
  await run.save(withInstance(run.ledger, prefix, instance));
  if (run.failures.length === 0) run.log(summaryOf(plan));
  const rule = wanted && (await new Move(run, wanted).make().catch((error: unknown) => void run.carryOn(error)));
  return result(run, instance, totalOf(plan.seeds), rule);
}

/** Whether this very command was cut short while it moved its rule. */
function lacksOnlyItsRule(run: Run, instance: StoredInstance, plan: Plan, { key, route }: Wanted): boolean {
  const rule = ruleIn(run.ledger, key);
  const isUnfinished = (rule?.status === 'adding' || rule?.status === 'moving') && isSame(rule, route);
  return isUnfinished && instance.status === 'ready' && instance.digest === plan.digest;
}

/** A prefix may be used again only if its `add` was cut short, and nothing has come to depend on what that made. */
async function assertAbandoned(run: Run, instance: StoredInstance): Promise<void> {
  const used = `The prefix ${quoted(instance.prefix)} is in use`;
  if (instance.status === 'removing') throw refusal(`${used} by an instance that is half removed. Run remove again.`);
  const isRouted = rulesUsing(run.ledger, instance).some(({ status }) => status !== 'broken');
  if (instance.status !== 'adding' || isRouted)
    throw refusal(`${used}. Choose another, or remove that instance first.`);
  const objection = await objectionTo(run, instance);
  if (objection)
    throw refusal(`${used} by an unfinished instance, and ${objection} Choose another, or remove it first.`);
}

async function assertFree(run: Run, { prefix, names }: Plan, leftovers: StoredInstance | undefined): Promise<void> {
  const taken: string[] = [];
  for (const entity of entitiesOf(names)) {
    const owner = otherOwnerOf(run.ledger, prefix, entity);
    if (owner) taken.push(`${labelOf(entity)} belongs to the instance ${quoted(owner.prefix)}`);
    else if (leftovers && includes(leftovers, entity)) continue;
    else if (await run.has(entity)) taken.push(`${labelOf(entity)} already exists`);
  }
  if (taken.length > 0)
    throw refusal(`Cannot add the instance ${quoted(prefix)}: ${listed(taken)}. Choose another prefix.`);
}

/** The broker takes any name for a dead-letter or alternate exchange, and drops what is sent to one that is not there. */
async function warnOfDeadEnds(run: Run, { exchanges, queues, names }: Plan): Promise<void> {
  const fallbacks = new Set([
    ...exchanges.map(({ options }) => options.alternateExchange ?? options.arguments?.['alternate-exchange']),
    ...queues.map(({ options }) => options.deadLetterExchange ?? options.arguments?.['x-dead-letter-exchange']),
  ]);
  for (const name of fallbacks) {
    if (typeof name !== 'string' || name === '' || names.exchanges.includes(name)) continue;
    if (await run.broker.hasExchange(name)) continue;
    run.warn(
      `The dead-letter or alternate exchange ${quoted(name)} is neither in the schema nor on the broker, ` +
        'so messages that are sent to it are lost. Correct the name, or create it.',
    );
  }
}

/** Deletes what a failed `add` made, unless others have come to use it. It gives a sentence on how that went. */
async function undo(run: Run, made: StoredInstance, wasLive: boolean): Promise<string> {
  const kept = `The instance ${quoted(made.prefix)} was kept`;
  if (rulesUsing(run.ledger, made).some(({ status }) => wasLive && status === 'moving')) return `${kept}.`;
  // One that was live is whole. If it is kept, it keeps its own messages too.
  const instance = wasLive ? { ...made, status: 'removing' as const, seeds: [] } : made;
  try {
    if (!wasLive) await run.save(withInstance(run.ledger, made.prefix, instance));
    const objection = await objectionTo(run, instance);
    if (objection) return `${kept}, since ${objection} Drain it, and remove it.`;
    if (wasLive) await run.save(withInstance(run.ledger, made.prefix, instance));
    await demolish(run, instance);
    return 'All that was made has been deleted again.';
  } catch (error) {
    if (!isFailure(error)) throw error;
    return `Undoing it failed too. ${error.message} Mend that, and run remove.`;
  }
}

function summaryOf({ prefix, exchanges, queues, queueBindings, exchangeBindings, seeds }: Plan): string {
  const counts = [
    counted(exchanges.length, 'exchange'),
    counted(queues.length, 'queue'),
    counted(queueBindings.length + exchangeBindings.length, 'binding'),
    counted(totalOf(seeds), 'message'),
  ];
  return `Added the instance ${quoted(prefix)}: ${counts.join(', ')}.`;
}

function result({ warnings }: Run, instance: StoredInstance, messages: number, rule: Rule | undefined): AddResult {
  return { instance: shown(instance), messages, ...(rule && { rule }), warnings };
}
