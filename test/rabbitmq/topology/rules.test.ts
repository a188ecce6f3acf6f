import { describeAmqp, useAmqp } from '../../support/amqp';
import { deployment, failed, refused, stoppedAt } from './support';

describeAmqp('rules', () => {
  const amqp = useAmqp();

  async function blueAndGreen() {
    const made = await deployment(amqp);
    await made.add(made.blue);
    await made.add(made.green);
    await made.addRule(made.blue);
    return { ...made, both: [made.blue, made.green] };
  }

  it('routes the keys that start with its own, until it is removed', async () => {
    const { addRule, removeRule, list, reach, both, blue, source } = await blueAndGreen();
    await addRule(blue, { key: 'beta' });
    const live = { key: 'live', prefix: blue, source, destination: 'in', args: {}, status: 'ready', previous: [] };
    expect((await list()).rules).toEqual([live, { ...live, key: 'beta' }]);
    for (const key of ['live', 'live.a.b']) expect(await reach(both, key)).toEqual([1, 0]);
    expect(await reach(both, 'lively.a')).toEqual([0, 0]);
    await removeRule();
    expect([await reach([blue]), await reach([blue], 'beta.a')]).toEqual([[0], [1]]);
    await expect(removeRule({ key: 'bta' })).rejects.toMatchObject(refused(/no rule "bta". Did you mean "beta"/));
  });

  it('refuses a used key, an unknown instance, a destination of another, and a missing exchange', async () => {
    const { addRule, updateRule, list, blue, green } = await blueAndGreen();
    const before = await list();
    await expect(addRule(blue)).rejects.toMatchObject(refused(/key "live" is in use/));
    await expect(updateRule('red')).rejects.toMatchObject(refused(/no instance "red"/));
    await amqp.on((channel) => channel.assertExchange(`${green}.out`, 'fanout'));
    for (const destination of ['out', 'jobs'])
      await expect(updateRule(green, { destination })).rejects.toMatchObject(refused(/has no exchange/));
    await expect(updateRule(green, { source: amqp.name() })).rejects.toMatchObject(refused(/source exchange/));
    await amqp.on((channel) => channel.deleteExchange(`${green}.in`));
    await expect(updateRule(green)).rejects.toMatchObject(refused(/destination exchange/));
    expect(await list()).toEqual(before);
  });

  it('stays bound when its args change to what the broker takes for the same', async () => {
    const { updateRule, reach, blue } = await blueAndGreen();
    for (const text of ['\ud800', '\ufffd']) await updateRule(blue, { args: { [text]: text } });
    expect(await reach([blue])).toEqual([1]);
  });

  it('warns of an instance that has lost a queue', async () => {
    const { updateRule, green } = await blueAndGreen();
    await amqp.on((channel) => channel.deleteQueue(`${green}.jobs`));
    expect((await updateRule(green)).warnings).toEqual([expect.stringMatching(/no longer has the queue ".*jobs"/)]);
  });

  it('binds the new before it unbinds the old, and finishes a move that was cut short', async () => {
    const { updateRule, remove, list, reach, both, blue, green } = await blueAndGreen();
    await expect(updateRule(green, stoppedAt(/unbind/))).rejects.toThrow('stopped');
    expect(await reach(both)).toEqual([1, 1]);
    expect((await list()).rules).toMatchObject([{ prefix: green, status: 'moving', previous: [{ prefix: blue }] }]);
    for (const prefix of both) await expect(remove(prefix)).rejects.toMatchObject(refused(/rule "live" points/));
    await updateRule(green);
    expect(await reach(both)).toEqual([0, 1]);
  });

  it('takes back a move that was cut short, or removes both of its bindings', async () => {
    const { updateRule, removeRule, reach, both, blue, green } = await blueAndGreen();
    await expect(updateRule(green, stoppedAt(/unbind/))).rejects.toThrow('stopped');
    await updateRule(blue);
    expect(await reach(both)).toEqual([1, 0]);
    await expect(updateRule(green, stoppedAt(/unbind/))).rejects.toThrow('stopped');
    await removeRule();
    expect(await reach(both)).toEqual([0, 0]);
  });

  it('finishes an addRule that was cut short', async () => {
    const { addRule, reach, both, blue, green } = await blueAndGreen();
    await expect(addRule(green, { key: 'beta', ...stoppedAt(/bind/) })).rejects.toThrow('stopped');
    await expect(addRule(blue, { key: 'beta' })).rejects.toMatchObject(refused(/in use/));
    await addRule(green, { key: 'beta' });
    expect(await reach(both, 'beta')).toEqual([0, 1]);
  });

  it('stays bound when it is updated to where it points, whatever the order of its args', async () => {
    const { updateRule, removeRule, reach, blue } = await blueAndGreen();
    for (const args of [undefined, {}, { a: 1, b: { x: 1, y: 2 } }, { b: { y: 2, x: 1 }, a: 1 }]) {
      await updateRule(blue, { args });
      expect(await reach([blue])).toEqual([1]);
    }
    await removeRule();
    expect(await reach([blue])).toEqual([0]);
  });

  it('changes its source alone, and warns of one that is not a topic exchange', async () => {
    const { updateRule, reach, blue } = await blueAndGreen();
    const source = amqp.name();
    await amqp.on((channel) => channel.assertExchange(source, 'fanout'));
    expect((await updateRule(blue, { source })).warnings).toEqual([expect.stringContaining('is a fanout exchange')]);
    expect([await reach([blue]), await reach([blue], 'any', source)]).toEqual([[0], [1]]);
  });

  it('with force, moves a used key, but never gives up the old binding for none', async () => {
    const { addRule, updateRule, list, reach, both, green } = await blueAndGreen();
    await addRule(green, { force: true });
    const before = await list();
    await expect(updateRule(amqp.name(), { force: true })).rejects.toMatchObject(failed(/NOT_FOUND.* is as it was/));
    expect([await reach(both), await list()]).toEqual([[0, 1], before]);
  });
});
