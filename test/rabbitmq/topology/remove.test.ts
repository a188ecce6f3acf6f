import { describeAmqp, useAmqp } from '../../support/amqp';
import { deployment, failed, PIPELINE, refused, stoppedAt } from './support';

describeAmqp('remove', () => {
  const amqp = useAmqp();
  const twoQueues = (options = {}) => ({ ...PIPELINE, queues: [...PIPELINE.queues, { name: 'more', options }] });
  const QUORUM = { arguments: { 'x-queue-type': 'quorum' } };

  it.each([
    ['classic', {}],
    ['quorum', QUORUM],
  ])('deletes nothing while a %s queue holds a message, and then queues before exchanges', async (_, options) => {
    const { add, remove, list, blue } = await deployment(amqp);
    await add(blue, { schema: twoQueues(options) });
    await amqp.publish('', `${blue}.more`, 'order');
    await expect(remove(blue)).rejects.toMatchObject(refused(/queue ".*more" still holds 1 message/));
    expect(await amqp.hasQueue(`${blue}.jobs`)).toBe(true);
    await amqp.on((channel) => channel.purgeQueue(`${blue}.more`));
    const steps: string[] = [];
    await remove(blue, { debug: (line: string) => steps.push(...(/delete the (\w+)/.exec(line)?.slice(1) ?? [])) });
    expect(steps).toEqual(['queue', 'queue', 'exchange']);
    expect([await amqp.hasQueue(`${blue}.more`), await amqp.hasExchange(`${blue}.in`)]).toEqual([false, false]);
    expect((await list()).instances).toEqual([]);
    await expect(remove(blue)).rejects.toMatchObject(refused(/no instance/));
  });

  it('deletes an empty stream, but not one whose message the broker has yet to count', async () => {
    const { add, remove, blue, green } = await deployment(amqp);
    const schema = twoQueues({ arguments: { 'x-queue-type': 'stream' } });
    for (const prefix of [blue, green]) await add(prefix, { schema });
    await amqp.publish('', `${blue}.more`, 'order');
    await expect(remove(blue)).rejects.toMatchObject(refused(/queue ".*more" still holds/));
    await remove(green);
    expect([await amqp.hasQueue(`${blue}.more`), await amqp.hasQueue(`${green}.more`)]).toEqual([true, false]);
  });

  it('refuses while a consumer may hold unacknowledged messages', async () => {
    const { add, remove, blue } = await deployment(amqp);
    await add(blue);
    await (await amqp.channel()).consume(`${blue}.jobs`, () => {});
    await amqp.publish('', `${blue}.jobs`, 'order');
    await expect(remove(blue)).rejects.toMatchObject(refused(/has 1 consumer.* unacknowledged/));
  });

  it('refuses while a rule starts at one of its exchanges', async () => {
    const { add, addRule, remove, blue, green } = await deployment(amqp);
    await add(blue);
    await add(green);
    await addRule(green, { source: `${blue}.in` });
    await expect(remove(blue)).rejects.toMatchObject(refused(/rule "live" has .* as its source/));
  });

  it('keeps a message that arrives after the check', async () => {
    const { add, remove, list, blue } = await deployment(amqp);
    await add(blue);
    const channel = await amqp.channel();
    // The broker has it long before the command has written its state and made the connection that deletes.
    const debug = (line: string) =>
      line.startsWith('Writing') && channel.sendToQueue(`${blue}.jobs`, Buffer.from('late'));
    await expect(remove(blue, { debug })).rejects.toMatchObject(failed(/not empty/));
    expect(await amqp.count(`${blue}.jobs`)).toBeGreaterThan(0);
    expect((await list()).instances).toMatchObject([{ status: 'ready' }]);
  });

  it('finishes after it was cut short, when some of the instance is gone', async () => {
    const { add, remove, list, blue } = await deployment(amqp);
    await add(blue, { schema: twoQueues() });
    await expect(remove(blue, stoppedAt(/delete/, 2))).rejects.toThrow('stopped');
    expect((await list()).instances).toMatchObject([{ status: 'removing' }]);
    await expect(add(blue)).rejects.toMatchObject(refused(/Run remove again/));
    await remove(blue);
    expect([await amqp.hasQueue(`${blue}.more`), (await list()).instances]).toEqual([false, []]);
  });

  describe('with force', () => {
    it('deletes messages, and shows the rule as broken until it is updated', async () => {
      const { add, addRule, updateRule, remove, list, reach, blue, green } = await deployment(amqp);
      await add(blue, { schema: { ...PIPELINE, messages: [{ queue: 'jobs', content: 'order' }] } });
      await addRule(blue);
      await remove(blue, { force: true });
      expect(await list()).toMatchObject({ instances: [], rules: [{ status: 'broken' }] });
      await add(green);
      await updateRule(green);
      expect(await reach([green])).toEqual([1]);
    });

    it('carries on past a queue that it cannot delete, which stays listed', async () => {
      const { add, remove, list, blue } = await deployment(amqp);
      await add(blue, { schema: twoQueues() });
      await amqp.on(async (channel) => {
        await channel.deleteQueue(`${blue}.jobs`);
        await channel.assertQueue(`${blue}.jobs`, { exclusive: true });
      });
      await expect(remove(blue, { force: true })).rejects.toMatchObject(failed(/^1 step failed/));
      expect((await list()).instances).toEqual([
        { prefix: blue, status: 'removing', exchanges: [], queues: [`${blue}.jobs`] },
      ]);
    });

    it('keeps what another instance has too', async () => {
      const { add, remove, blue } = await deployment(amqp);
      await add(blue);
      await add('', { force: true, schema: { queues: [{ name: `${blue}.jobs` }] } });
      expect(await remove('', { force: true })).toMatchObject({ queues: [] });
      expect(await amqp.hasQueue(`${blue}.jobs`)).toBe(true);
    });
  });
});
