import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './free-port';
import { executable } from './rabbitmq-server';
import { scratchFolder } from './scratch';

/** A boot takes seconds of CPU, and many times that on a loaded machine. Give this to a test that restarts a broker. */
export const BOOT_TIMEOUT = 240_000;

/** `describe`, or `describe.skip` where RabbitMQ is not installed. CI never skips. */
export const describeOwnBroker = executable || process.env.KLEIN_TEST_OWN_BROKER ? describe : describe.skip;

export interface Broker {
  /** The same after a restart. */
  readonly url: string;
  /** Boots it again, on the data that it left. These settings hold for this boot only. */
  start(...settings: string[]): Promise<void>;
  /** Shuts it down in order. */
  stop(): Promise<void>;
  /** Ends it with SIGKILL. */
  kill(): Promise<void>;
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}

/**
 * A RabbitMQ that runs for the tests of one `describeOwnBroker`, which may stop it. Settings are Erlang terms.
 *
 * @example
 * describeOwnBroker('after a crash', () => {
 *   const broker = ownBroker('{consumer_timeout, 1000}');
 *   test('…', async () => { await broker.kill(); await broker.start(); }, BOOT_TIMEOUT);
 * });
 */
export function ownBroker(...settings: string[]): Broker {
  const password = randomUUID();
  let folder: string, port: number;
  let end: ((signal: NodeJS.Signals) => Promise<unknown>) | undefined;

  async function start(...more: string[]) {
    if (end) throw new Error('The broker is running already.');
    const child = fork(require.resolve('./rabbitmq-server'), [folder, `${port}`, password, ...settings, ...more], {
      execArgv: [],
      silent: true,
    });
    let log = '';
    for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (text) => (log += text));
    const exited = once(child, 'exit').then(() => (end = undefined));
    end = (signal) => (child.kill(signal), exited);
    while (!(await isListening(port))) {
      if (!end) throw new Error(`RabbitMQ did not start.\n${log}`);
      await sleep(100);
    }
  }

  const broker: Broker = {
    get url() {
      return `amqp://klein:${password}@127.0.0.1:${port}`;
    },
    start,
    stop: async () => void (await end?.('SIGTERM')),
    kill: async () => void (await end?.('SIGQUIT')),
  };

  beforeAll(async () => {
    folder = scratchFolder('klein-broker-');
    port = await freePort();
    await start();
  }, BOOT_TIMEOUT);

  afterAll(async () => {
    await broker.kill();
    rmSync(folder, { recursive: true, force: true });
  });

  return broker;
}
