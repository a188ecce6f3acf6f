import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConfirmChannel } from 'amqplib';
import { replyCode } from '../connection-errors';
import type { Message } from '../schema';
import type { Seed } from './ledger';
import { labelOf } from './names';
import { NOT_IMPLEMENTED, type Run } from './run';

/** A consumer would be faster, but its end would delete an `autoDelete` queue with all that is in it. */
const CHANNELS = 16;
/** The search ends once it holds this many messages that are not the schema's. */
const MOST_HELD = 1000;
const RETURN_MILLISECONDS = 5000;

const hashOf = (content: Buffer): string => createHash('sha256').update(content).digest('hex');

export function seedsOf(messages: readonly Message[]): Seed[] {
  const counts = new Map<string, number>();
  for (const { content, count } of messages) {
    const hash = hashOf(content);
    counts.set(hash, (counts.get(hash) ?? 0) + count);
  }
  return [...counts].map(([hash, count]) => ({ hash, count }));
}

export const totalOf = (seeds: readonly Seed[]): number => seeds.reduce((sum, { count }) => sum + count, 0);

/** Takes a schema's own messages out of a queue that holds `count`, and gives the number of those that stay. */
export async function takeSeeds(run: Run, name: string, count: number, seeds: readonly Seed[]): Promise<number> {
  const due = new Map(seeds.map((seed) => [seed.hash, seed.count]));
  let taken = 0;
  let held = 0;

  /** A message that is not acknowledged goes back to the queue when its channel closes. */
  async function takeOne(channel: ConfirmChannel): Promise<boolean> {
    const message = await channel.get(name);
    if (!message) return false;
    const hash = hashOf(message.content);
    const copies = due.get(hash) ?? 0;
    if (copies === 0) return ++held < MOST_HELD;
    due.set(hash, copies - 1);
    channel.ack(message);
    taken++;
    return true;
  }

  async function takeAll(first: ConfirmChannel): Promise<void> {
    // Alone, since a stream answers it by closing the connection.
    if (!(await takeOne(first))) return;
    const more = await Promise.all(Array.from({ length: Math.min(count, CHANNELS) - 1 }, () => run.broker.channel()));
    const ends = await Promise.allSettled(
      [first, ...more].map(async (channel) => {
        while (await takeOne(channel));
      }),
    );
    await Promise.allSettled(more.map((channel) => channel.close()));
    for (const end of ends) if (end.status === 'rejected') throw run.broker.explain(end.reason);
  }

  await run.must(`take the schema's messages out of ${labelOf({ kind: 'queue', name })}`, async () => {
    try {
      await run.aside(takeAll);
    } catch (error) {
      if (replyCode(error) !== NOT_IMPLEMENTED) throw error;
      // Nothing can be taken out of a stream, so its count has to decide.
      if (count > totalOf(seeds)) held = count;
      else await run.broker.withChannel((channel) => channel.deleteQueue(name));
    }
  });
  if (held > 0) await untilCounted(run, name, held);
  return held < MOST_HELD ? held : Math.max(held, count - taken);
}

/** A quorum queue takes messages back a moment after their channel has closed. Until then it would pass for empty. */
async function untilCounted(run: Run, name: string, count: number): Promise<void> {
  const deadline = Date.now() + RETURN_MILLISECONDS;
  while (Date.now() < deadline && ((await run.broker.findQueue(name))?.messageCount ?? count) < count) await sleep(20);
}
