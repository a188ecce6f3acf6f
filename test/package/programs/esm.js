import { Map } from 'immutable';
import Klein, { raw } from 'klein';
import Users from './models/users.js';

const created = await Users.create({ name: 'Augusta' });
await Users.save(created.set('name', 'Ada'));
const user = await Users.where(raw('length(??) = ?', ['name', 3])).first();
console.log(user.get('name'), Map.isMap(user));
await Klein.disconnect();
