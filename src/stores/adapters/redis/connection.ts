import { loadPeer } from '../../../dialect/peer';
import { ConnectionError, KleinError, UsageError } from '../../../errors';
import type { RedisSettings } from './settings';

/** What Klein uses of node-redis's client. It is spelt out so that our types compile without that package. */
interface Client {
  readonly isReady: boolean;
  on(event: 'error', listener: (error: unknown) => void): unknown;
  connect(): Promise<unknown>;
  sendCommand(command: string[]): Promise<unknown>;
  subscribe(channel: string, listener: () => void): Promise<unknown>;
  /** Since node-redis 5. */
  destroy?(): void;
  disconnect(): Promise<unknown>;
}

interface Driver {
  createClient(options: object): Client;
}

/** After the event loop was blocked, timers run before sockets are read. An answer may be waiting. */
const GRACE = 250;

/** One connection, which is never made again: a command that was cut off may or may not have run. */
export class Connection {
  readonly client: Client;
  readonly #settings: RedisSettings;
  #failure: unknown;

  static async open(settings: RedisSettings): Promise<Connection> {
    const connection = new Connection(settings);
    try {
      await connection.#answerTo(connection.client.connect());
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private constructor(settings: RedisSettings) {
    const { socket, username, password, database, timeout } = (this.#settings = settings);
    this.client = loadPeer<Driver>('The Redis adapter', 'redis').createClient({
      socket: { ...socket, connectTimeout: timeout, reconnectStrategy: false },
      username,
      password,
      database,
      maintNotifications: 'disabled',
      // By default the client drops a command that has waited 5 s to be sent, as the last of a long batch may.
      commandOptions: { timeout: undefined },
    });
    this.client.on('error', (error) => (this.#failure ??= error));
  }

  /** Fails if Redis does not answer in time. */
  send(...command: string[]): Promise<unknown> {
    return this.#answerTo(this.client.sendCommand(command));
  }

  /** From then on the connection can send nothing else. */
  async subscribe(channel: string): Promise<void> {
    await this.#answerTo(this.client.subscribe(channel, () => {}));
  }

  /** Waits for the commands that were sent, however long they take. A client that its user has closed has none. */
  async drain(): Promise<void> {
    const answer = this.client.isReady && (await this.client.sendCommand(['PING']).catch(() => undefined));
    if (this.#failure) throw this.#explain(this.#failure);
    if (answer === 'QUEUED') throw new UsageError('It sent MULTI but no EXEC, so its commands did not run. Add EXEC.');
  }

  /** Rejects the commands that wait. */
  close(): void {
    try {
      if (this.client.destroy) this.client.destroy();
      else this.client.disconnect().catch(() => undefined);
    } catch {
      // node-redis 5 throws if it is closed already.
    }
  }

  async #answerTo(request: Promise<unknown>): Promise<unknown> {
    const { timeout } = this.#settings;
    let timer: NodeJS.Timeout;
    const silence = new Promise((_, reject) => {
      const giveUp = () => {
        reject((this.#failure ??= new Error(`no answer in ${timeout / 1000} s`)));
        this.close();
      };
      timer = setTimeout(() => (timer = setTimeout(giveUp, GRACE)), timeout);
    });
    try {
      return await Promise.race([request, silence]);
    } catch (error) {
      throw this.#explain(this.#failure ?? error);
    } finally {
      clearTimeout(timer!);
    }
  }

  #explain(error: unknown): KleinError {
    const { label, password } = this.#settings;
    const { message, code } = error as NodeJS.ErrnoException;
    const said = (message || code || String(error)).trim().replace(/\.$/, '');
    // A server that does not know a command quotes its arguments, which for HELLO include the password.
    if (/^ERR unknown command .HELLO/i.test(said)) {
      return new UsageError(`${label} does not know the command HELLO. The Redis adapter needs Redis 6 or later.`);
    }
    const reason = password ? said.replaceAll(password, '…') : said;
    const fields = { cause: reason === said ? error : undefined };
    if (/^(WRONGPASS|NOAUTH)/.test(said)) {
      return new ConnectionError(`${label} refused the login. Check the user name and the password.`, {
        ...fields,
        code: 'LOGIN_REFUSED',
      });
    }
    // Redis starts a refusal with its kind, in capitals. Not every node-redis exports the class for those.
    if (!code && /^[A-Z]+ /.test(said) && !said.startsWith('LOADING')) {
      return new KleinError(`${label} refused a command: ${reason}.`, fields);
    }
    const hint = /certificate/.test(said)
      ? 'Check the host name, and give a private certificate authority as "tls": { "ca": … }.'
      : 'Check that Redis is running, and that its URL is right.';
    return new ConnectionError(`Cannot reach ${label}: ${reason}. ${hint}`, fields);
  }
}
