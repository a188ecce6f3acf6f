import { quoted } from '../../errors';
import type { QueueFacts } from '../connection';
import { replyCode } from '../connection-errors';
import { otherOwnerOf, withInstance, type StoredInstance } from './ledger';
import { entitiesOf, labelOf, namesOf, type Entity } from './names';
import { counted, isFailure, failed, listed, NOT_IMPLEMENTED, type Run } from './run';
import { takeSeeds } from './seeds';
import { hasFirstMessage } from './streams';

/**
 * Says why the instance's queues must not be deleted, if they must not. It first takes out the messages that an
 * unfinished `add` published, so that only those of others count.
 */
export async function objectionTo(run: Run, instance: StoredInstance): Promise<string | undefined> {
  const { prefix, seeds, streams } = instance;
  const queues = new Map<string, QueueFacts>();
  for (const name of instance.queues) {
    const facts = !otherOwnerOf(run.ledger, prefix, { kind: 'queue', name }) && (await run.broker.findQueue(name));
    if (facts) queues.set(name, facts);
  }
  const hasConsumers = [...queues.values()].some(({ consumerCount }) => consumerCount > 0);
  const mayTake = seeds.length > 0 && !hasConsumers;
  const uses: string[] = [];
  for (const [name, facts] of queues) {
    let { messageCount } = facts;
    if (mayTake && messageCount > 0) messageCount = await takeSeeds(run, name, messageCount, seeds);
    const use = useOf({ ...facts, messageCount });
    const label = labelOf({ kind: 'queue', name });
    if (use) uses.push(`${label} ${use}`);
    else if (seeds.length === 0 && streams.includes(name) && (await hasFirstMessage(run.broker, name)))
      uses.push(`${label} still holds messages`);
  }
  if (uses.length === 0) return undefined;
  // What stays is not looked at again, since each look counts towards a quorum queue's delivery limit.
  if (mayTake) await run.save(withInstance(run.ledger, prefix, { ...instance, seeds: [] }));
  return `${listed(uses)}.${hasConsumers ? ' A consumer may hold unacknowledged messages, which RabbitMQ does not count.' : ''}`;
}

function useOf(facts: QueueFacts | undefined): string | undefined {
  if (!facts) return undefined;
  if (facts.isExclusive) return 'is exclusive to another connection';
  const uses = [
    ...(facts.messageCount > 0 ? [`still holds ${counted(facts.messageCount, 'message')}`] : []),
    ...(facts.consumerCount > 0 ? [`has ${counted(facts.consumerCount, 'consumer')}`] : []),
  ];
  return uses.join(' and ') || undefined;
}

/**
 * Deletes the queues and then the exchanges of an instance that the state has as unfinished, and takes them out of the
 * state. What could not be deleted stays there. Unless forced, it stops at a queue that has come into use.
 */
export async function demolish(run: Run, instance: StoredInstance): Promise<Entity[]> {
  const { prefix } = instance;
  const own = entitiesOf(instance).filter((entity) => {
    const owner = otherOwnerOf(run.ledger, prefix, entity);
    if (owner) run.warn(`Klein keeps ${labelOf(entity)}, which the instance ${quoted(owner.prefix)} has too.`);
    return !owner;
  });
  const left = new Set(own);
  const record = () =>
    run.save(withInstance(run.ledger, prefix, left.size > 0 ? { ...instance, ...namesOf([...left]) } : undefined));
  try {
    for (const entity of [
      ...own.filter(({ kind }) => kind === 'queue'),
      ...own.filter(({ kind }) => kind !== 'queue'),
    ]) {
      const work = () =>
        entity.kind === 'exchange'
          ? run.broker.withChannel((channel) => channel.deleteExchange(entity.name))
          : run.force
            ? run.broker.withChannel((channel) => channel.deleteQueue(entity.name))
            : deleteIfIdle(run, entity.name);
      if (await run.step(`delete ${labelOf(entity)}`, work)) left.delete(entity);
    }
  } catch (error) {
    if (!isFailure(error)) throw error;
    await record();
    throw failed(
      `${error.message} The instance ${quoted(prefix)} still has ${listed([...left].map(labelOf))}.`,
      error.cause,
    );
  }
  await record();
  return own.filter((entity) => !left.has(entity));
}

async function deleteIfIdle(run: Run, name: string): Promise<void> {
  try {
    await run.aside((channel) => channel.deleteQueue(name, { ifEmpty: true, ifUnused: true }));
    return;
  } catch (error) {
    if (replyCode(error) !== NOT_IMPLEMENTED) throw error;
  }
  // A quorum queue takes no conditions, so the best there is is to look just before.
  const use = useOf(await run.broker.findQueue(name));
  if (use) throw new Error(`it ${use}`);
  const { messageCount } = await run.broker.withChannel((channel) => channel.deleteQueue(name));
  if (messageCount > 0) {
    run.warn(`${counted(messageCount, 'message')} reached ${labelOf({ kind: 'queue', name })} as it was deleted.`);
  }
}
