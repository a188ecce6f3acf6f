import { createRequire } from 'node:module';
import * as rabbitmq from 'klein/rabbitmq';
import * as stores from 'klein/stores';

const require = createRequire(import.meta.url);
const differences = Object.entries({ 'klein/rabbitmq': rabbitmq, 'klein/stores': stores }).flatMap(
  ([entry, imported]) => Object.keys(require(entry)).filter((name) => imported[name] !== require(entry)[name]),
);

const failures = [];
const note = (error) => failures.push(error.message);
for (const store of ['redis', 'rabbitmq']) {
  await stores.generateMigration('first', { store });
  await stores.migrate({ store }).catch(note);
}
await rabbitmq.list({ uri: 'amqp://127.0.0.1:1', bunnyX: 'none' }).catch(note);

console.log(JSON.stringify({ differences, failures }));
