const { Map } = require('immutable');
const Klein = require('klein');
const Users = require('./models/users');

async function main() {
  const created = await Users.create({ name: 'Augusta' });
  await Users.save(created.set('name', 'Ada'));
  const user = await Users.where({ name: 'Ada' }).first();
  console.log(user.get('name'), Map.isMap(user));
  await Klein.disconnect();
}

main();
