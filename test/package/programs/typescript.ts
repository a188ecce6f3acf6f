import { Map } from 'immutable';
import Klein, { NotFoundError, type Row } from 'klein';
import { status } from 'klein/migrate';
import type {} from 'klein/rabbitmq';
import type {} from 'klein/stores';
import Users, { type User } from './models/users.js';

async function main(): Promise<void> {
  await status({ check: true });
  const created: Row<User> = await Users.create({ name: 'Augusta' });
  await Users.save(created.set('name', 'Ada'));
  const user = await Users.where({ name: 'Ada' }).first();
  if (!user) throw new NotFoundError('Ada was not saved.');
  // @ts-expect-error a misspelt field
  user.get('nmae');
  console.log(user.get('name'), Map.isMap(user));
  await Klein.disconnect();
}

void main();
