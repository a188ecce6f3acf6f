import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { freePort } from './free-port';
import { scratchFolder } from './scratch';

export const REDIS_URL = process.env.KLEIN_TEST_REDIS_URL!;

/** `describe`, or a visible skip where the environment names no Redis. */
export const describeRedis = REDIS_URL ? describe : describe.skip;

/** `describe`, or a visible skip where Redis is not installed. CI never skips. */
export const describeOwnRedis =
  process.env.KLEIN_TEST_OWN_BROKER || !spawnSync('redis-server', ['--version']).error ? describe : describe.skip;

async function connect(url: string) {
  const { createClient } = require('redis') as typeof import('redis');
  return createClient({ url, socket: { reconnectStrategy: false } })
    .on('error', () => {})
    .connect();
}

/** A client of the shared Redis. The keys that start with a name that it gave out are deleted at the end. */
export function useRedis() {
  const prefix = `klein_test_${randomBytes(6).toString('hex')}`;
  let names = 0;
  const redis = {
    client: undefined as unknown as Awaited<ReturnType<typeof connect>>,
    name: () => `${prefix}_${++names}`,
  };
  beforeAll(async () => void (redis.client = await connect(REDIS_URL)));
  afterAll(async () => {
    for await (const keys of redis.client.scanIterator({ MATCH: `*${prefix}*`, COUNT: 1000 })) {
      if (keys.length > 0) await redis.client.del(keys);
    }
    redis.client.destroy();
  });
  return redis;
}

/** Runs `work` with a Redis of its own, which it may flush or stop. `settings` are redis-server's flags. */
export async function withOwnRedis(settings: string[], work: (url: string) => Promise<void>) {
  const [port, folder] = [await freePort(), scratchFolder('klein-redis-')];
  const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder, ...settings]);
  const exited = once(server, 'exit');
  try {
    await new Promise<void>((resolve, reject) => {
      let log = '';
      server.stdout.on('data', (text) => /Ready to accept/i.test((log += text)) && resolve());
      void exited.then(() => reject(new Error(`Redis did not start.\n${log}`)));
    });
    await work(`redis://127.0.0.1:${port}`);
  } finally {
    server.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  }
}
