import { describeAmqp, useAmqp } from '../../support/amqp';
import { deployment, failed, overwrite, PIPELINE } from './support';

describeAmqp('when the broker refuses to unbind the old route', () => {
  const amqp = useAmqp();
  // No user may unbind from the default exchange, so it stands for a source that ours has no permission on.
  const route = { prefix: 'old', source: '', destination: 'in', args: {} };
  const stuck = { key: 'live', ...route, status: 'ready', previous: [] };

  async function withStuckRule() {
    const made = await deployment(amqp);
    await overwrite(made.options.bunnyX, { instances: [], rules: [stuck] });
    return made;
  }

  it('updateRule takes the new binding away again, and removeRule keeps the rule', async () => {
    const { add, updateRule, removeRule, list, reach, green } = await withStuckRule();
    await add(green);
    await expect(updateRule(green)).rejects.toMatchObject(failed(/ACCESS_REFUSED.* is as it was/));
    await expect(removeRule()).rejects.toMatchObject(failed(/ACCESS_REFUSED/));
    expect([await reach([green]), (await list()).rules]).toEqual([[0], [stuck]]);
  });

  it('a forced updateRule keeps the new binding, and remembers the old', async () => {
    const { add, updateRule, list, reach, green } = await withStuckRule();
    await add(green);
    await expect(updateRule(green, { force: true })).rejects.toMatchObject(failed(/^1 step failed/));
    expect(await reach([green])).toEqual([1]);
    expect((await list()).rules).toMatchObject([{ prefix: green, status: 'moving', previous: [route] }]);
  });

  it('add deletes its instance if that is empty, and else keeps it', async () => {
    const { add, list, rule, green } = await withStuckRule();
    await expect(add(green, { updateRule: true, ...rule })).rejects.toMatchObject(failed(/has been deleted again/));
    expect(await list()).toEqual({ instances: [], rules: [stuck] });

    const schema = { ...PIPELINE, messages: [{ queue: 'jobs', content: 'order' }] };
    await expect(add(green, { schema, updateRule: true, ...rule })).rejects.toMatchObject(failed(/was kept/));
    expect(await list()).toMatchObject({ instances: [{ status: 'ready' }], rules: [stuck] });
    expect(await amqp.count(`${green}.jobs`)).toBe(1);
  });
});
