import Klein from 'klein/auto';
const user = await Klein.model('users').create({ name: 'Ada' });
console.log((await Klein.model('users').find(user.get('id'))).get('name'));
