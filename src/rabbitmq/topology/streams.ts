import type { Broker } from '../connection';
import type { Schema } from '../schema';

/** Nothing marks the end of a stream, so silence has to. */
const SILENCE_MILLISECONDS = 1000;

export const streamsOf = ({ queues }: Schema): string[] =>
  queues.filter(({ options }) => options.arguments?.['x-queue-type'] === 'stream').map(({ name }) => name);

/** Reads a stream from its start, since the count that the broker gives for it is seconds behind. */
export function hasFirstMessage(broker: Broker, name: string): Promise<boolean> {
  return broker.withChannel(async (channel) => {
    await channel.prefetch(1);
    let answer: (isFound: boolean) => void;
    const answered = new Promise<boolean>((resolve) => (answer = resolve));
    await channel.consume(name, (message) => answer(message !== null), { arguments: { 'x-stream-offset': 'first' } });
    const timer = setTimeout(() => answer(false), SILENCE_MILLISECONDS);
    return answered.finally(() => clearTimeout(timer));
  });
}
