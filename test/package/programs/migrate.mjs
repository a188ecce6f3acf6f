import { createRequire } from 'node:module';
import { KleinError } from 'klein';
import * as imported from 'klein/migrate';

const required = createRequire(import.meta.url)('klein/migrate');
const differences = Object.keys(required).filter((name) => imported[name] !== required[name]);
const failure = await imported.status({ check: true }).catch((error) => error instanceof KleinError && error.code);
const [{ migrations }] = await imported.migrate();

console.log(JSON.stringify({ differences, failure, ran: migrations.length }));
