import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';
import { COLOURS, pipeline } from '../support/pipeline';

const MESSAGES = 10_000;
const BATCH = 20;
const LEAD = 500;
/** Set this to repeat the test, and to print what each run counted. */
const MOVES = Number(process.env.KLEIN_TEST_MOVES ?? 1);

describeAmqp('a rule that moves while 10,000 confirmed messages are published', () => {
  const amqp = useAmqp();

  async function take(queue: string): Promise<number[]> {
    const count = await amqp.count(queue);
    const ids: number[] = [];
    await amqp.on(
      (channel) =>
        new Promise<void>((resolve, reject) => {
          if (count === 0) return resolve();
          channel
            .consume(queue, (message) => ids.push(Number(message?.content)) === count && resolve(), { noAck: true })
            .catch(reject);
        }),
    );
    return ids;
  }

  test.each(Array.from({ length: MOVES }, (_, i) => i + 1))(
    'loses none (run %i)',
    async () => {
      const p = await pipeline(amqp, AMQP_URL);
      await p.init();
      await Promise.all(COLOURS.map(p.add));
      await p.point('blue');

      const channel = await amqp.channel();
      let [sent, returned] = [0, 0];
      channel.on('return', () => returned++);
      function publish(count: number) {
        for (const end = Math.min(sent + count, MESSAGES); sent < end; sent++) {
          channel.publish(p.source, 'jobs.new', Buffer.from(`${sent}`), { persistent: true, mandatory: true });
        }
        return channel.waitForConfirms();
      }

      await publish(LEAD);
      let hasMoved = false;
      const move = p.point('green').finally(() => (hasMoved = true));
      // Some are kept for after the move, so that it falls inside the stream on a machine of any speed.
      const stream = async () => {
        while (!hasMoved && sent < MESSAGES - LEAD) await publish(BATCH);
      };
      await Promise.all([move, stream(), stream(), stream()]);
      const during = sent - LEAD;
      await publish(MESSAGES);

      const [blue, green] = await Promise.all(COLOURS.map((colour) => take(`${p.prefixes[colour]}.work`)));
      const arrived = new Set([...blue, ...green]);
      const counts = { lost: MESSAGES - arrived.size, doubled: blue.length + green.length - arrived.size, during };
      if (MOVES > 1) process.stderr.write(`${JSON.stringify(counts)}\n`);
      expect({ lost: counts.lost, returned }).toEqual({ lost: 0, returned: 0 });
      expect(during).toBeGreaterThan(0);
      expect(Math.min(...green)).toBeGreaterThanOrEqual(LEAD);
      expect(Math.max(...blue)).toBeLessThan(LEAD + during);
      // A message may reach both, but neither gets one twice.
      expect([new Set(blue).size, new Set(green).size]).toEqual([blue.length, green.length]);
    },
    120_000,
  );
});
