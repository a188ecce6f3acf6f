import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Client } from 'pg';
import { servers, type Server } from './databases';

/** Optimising PostgreSQL's WebAssembly takes longer than the tests do. */
const FLAGS = ['--liftoff-only'];

async function start() {
  const child = spawn(process.execPath, [...FLAGS, join(__dirname, 'pgvector-server.js')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const address = await Promise.race([once(createInterface(child.stdout), 'line'), exited.then(() => undefined)]);
  if (!address) throw new Error('The pgvector server did not start.');
  return { url: `postgres://postgres@${address[0]}/postgres`, stop: () => (child.stdin.end(), exited) };
}

async function run(url: string, sql: string) {
  const client = new Client(url);
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}

/**
 * It takes seconds to start. It has one database, which each suite empties, and one backend, which all connections
 * share: they have one session, and each waits for another's transaction.
 */
function pglite(): Server['createDatabase'] {
  let running: ReturnType<typeof start> | undefined;
  afterAll(async () => void (await (await running)?.stop()));
  return async () => {
    const { url } = await (running ??= start());
    await run(url, 'drop schema public cascade; create schema public');
    return { url, drop: async () => undefined };
  };
}

function namedServer(): Server['createDatabase'] {
  const postgres = servers.find(({ id }) => id === 'postgres');
  if (!postgres) throw new Error('KLEIN_TEST_PGVECTOR needs KLEIN_TEST_PG_URL.');
  return postgres.createDatabase;
}

/** Unless told that the PostgreSQL of the other tests has pgvector, as few do. */
export const onPglite = !process.env.KLEIN_TEST_PGVECTOR;

/** SQLite, and a PostgreSQL with pgvector, for `onEachDatabase({ on })`. Call it once, at the top of a test file. */
export function vectorServers(): [sqlite: Server, pgvector: Server] {
  const create = onPglite ? pglite() : namedServer();
  const pgvector: Server = {
    id: 'postgres',
    name: 'pgvector',
    async createDatabase() {
      const database = await create();
      await run(database.url, 'create extension vector');
      return database;
    },
  };
  return [servers[0], pgvector];
}
