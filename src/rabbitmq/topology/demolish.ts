import { quoted } from '../../errors';
import type { QueueFacts } from '../connection';
import { replyCode } from '../connection-errors';
import { otherOwnerOf, withInstance, type StoredInstance } from './ledger';
import { entitiesOf, labelOf, namesOf, type Entity } from './names';
import { counted, isFailure, failed, listed, NOT_IMPLEMENTED, type Run } from './run';

/** Says why the instance's queues must not be deleted, if they must not. */
export async function objectionTo(run: Run, instance: StoredInstance): Promise<string | undefined> {
  const uses: string[] = [];
  let hasConsumers = false;
  for (const name of instance.queues) {
    if (otherOwnerOf(run.ledger, instance.prefix, { kind: 'queue', name })) continue;
    const facts = await run.broker.findQueue(name);
    const use = useOf(facts, instance.seeds);
    if (use) uses.push(`${labelOf({ kind: 'queue', name })} ${use}`);
    if (facts?.consumerCount) hasConsumers = true;
  }
  if (uses.length === 0) return undefined;
  return `${listed(uses)}.${hasConsumers ? ' A consumer may hold unacknowledged messages, which RabbitMQ does not count.' : ''}`;
}

function useOf(facts: QueueFacts | undefined, seeds: number): string | undefined {
  if (!facts) return undefined;
  if (facts.isExclusive) return 'is exclusive to another connection';
  const uses = [
    ...(facts.messageCount > seeds ? [`still holds ${counted(facts.messageCount, 'message')}`] : []),
    ...(facts.consumerCount > 0 ? [`has ${counted(facts.consumerCount, 'consumer')}`] : []),
  ];
  return uses.join(' and ') || undefined;
}

/**
 * Deletes the queues and then the exchanges of an instance that the state has as unfinished, and takes them out of the
 * state. What could not be deleted stays there. A `careful` one stops at a queue that has come into use.
 */
export async function demolish(
  run: Run,
  instance: StoredInstance,
  { careful }: { careful: boolean },
): Promise<Entity[]> {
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
          : careful
            ? deleteIfIdle(run, entity.name, instance.seeds)
            : run.broker.withChannel((channel) => channel.deleteQueue(entity.name));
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

async function deleteIfIdle(run: Run, name: string, seeds: number): Promise<void> {
  try {
    await run.aside((channel) => channel.deleteQueue(name, { ifEmpty: seeds === 0, ifUnused: true }));
    return;
  } catch (error) {
    if (replyCode(error) !== NOT_IMPLEMENTED) throw error;
  }
  // A quorum queue takes no conditions, so the best there is is to look just before.
  const use = useOf(await run.broker.findQueue(name), seeds);
  if (use) throw new Error(`it ${use}`);
  const { messageCount } = await run.broker.withChannel((channel) => channel.deleteQueue(name));
  if (messageCount > seeds) {
    run.warn(
      `${counted(messageCount - seeds, 'message')} reached ${labelOf({ kind: 'queue', name })} as it was deleted.`,
    );
  }
}
