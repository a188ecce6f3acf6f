import { connect } from '../../src/rabbitmq/connection';
import { createState, openState } from '../../src/rabbitmq/state/store';
import { AMQP_URL, describeAmqp, useAmqp } from '../support/amqp';

describeAmqp('a state', () => {
  const amqp = useAmqp();

  test('is read as it was last written', async () => {
    const broker = await connect(AMQP_URL);
    const place = { broker, name: amqp.name(), kind: 'test' };
    await createState(place, 1);
    const state = await openState(place);
    await state.write(2);
    await state.close();
    expect(await amqp.count(place.name)).toBe(1);
    expect((await openState(place)).value).toBe(2);
    await broker.close();
  });
});
