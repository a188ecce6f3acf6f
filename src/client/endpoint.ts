import { ConnectionError, UsageError } from '../errors';
import { entriesOf, isPlainObject } from '../record/plain';
import { checked } from '../wire/arguments';
import { QUERY_PATH } from '../wire/id';
import { errorOf, isProblem } from '../wire/problem';
import type { ListBody, ListRead, RecordBody, ShowRead, Types } from '../wire/read';
import type { Call } from './call';
import type { RemoteOptions } from './types';

/** Every server and proxy takes a URL this long. A longer read is posted. */
const LONGEST_URL = 2000;

interface Sent {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** Below the resource's URL. */
  path: string;
  body?: object;
  etag?: string;
}

export type Answer<Body = RecordBody> = Body & { etag?: string };

/** The URL of one resource, and what has been learnt of it. */
export class Endpoint {
  readonly url: string;
  /** Those of the last answer that named the key. Under a context that is a function, an empty page does not. */
  types: Types | undefined;
  /** The most records that the resource gives at a time. */
  pageSize = Infinity;
  private readonly options: RemoteOptions;

  constructor(url: string | URL, options: RemoteOptions | undefined) {
    const text = url instanceof URL ? url.href : url;
    if (typeof text !== 'string' || text === '' || /[?#]|^[^/]*\/\/[^/]*@/.test(text)) {
      throw new UsageError("remote() takes the URL of a resource, with no query, fragment or password: '/api/users'.");
    }
    this.url = text.replace(/\/+$/, '');
    this.options = { ...checked('remote()', options, ['fetch', 'headers']) };
    const { fetch, headers = {} } = this.options;
    if (fetch !== undefined && typeof fetch !== 'function') throw new UsageError('"fetch" must be a function.');
    if (Object(headers) !== headers) throw new UsageError('"headers" must be an object, or a function that gives one.');
  }

  async list(call: Call, read: ListRead): Promise<ListBody> {
    const body = await this.read<ListBody>(call, '', read);
    if (!Array.isArray(body.data)) throw this.strange('no list');
    if (body.types.key) this.types = body.types;
    return body;
  }

  summarize(call: Call, read: ListRead): Promise<RecordBody> {
    return this.read(call, '', read);
  }

  async show(call: Call, id: string, read: ShowRead): Promise<Answer> {
    return this.one(await this.read(call, `/${id}`, read));
  }

  async write(call: Call, sent: Sent): Promise<Answer> {
    return this.one(await this.send(call, sent));
  }

  async destroy(call: Call, id: string, etag: string | undefined): Promise<void> {
    await this.send(call, { method: 'DELETE', path: `/${id}`, etag });
  }

  private one(answer: Answer): Answer {
    if (!isPlainObject(answer.data)) throw this.strange('no record');
    if (answer.types.key) this.types = answer.types;
    return answer;
  }

  private read<Body>(call: Call, path: string, read: ListRead): Promise<Answer<Body>> {
    const given = Object.entries(read).filter(([, value]) => value !== undefined);
    const query = new URLSearchParams(
      given.map(([name, value]): [string, string] => [name, typeof value === 'string' ? value : JSON.stringify(value)]),
    ).toString();
    const target = query ? `${path}?${query}` : path;
    return this.url.length + target.length <= LONGEST_URL
      ? this.send(call, { method: 'GET', path: target })
      : this.send(call, { method: 'POST', path: QUERY_PATH + path, body: read });
  }

  private send<Body>(call: Call, sent: Sent): Promise<Answer<Body>> {
    return call.within(async (signal) => {
      const headers = await this.headers(sent);
      const { response, text } = await this.exchange(sent, headers, signal);
      if (sent.method === 'DELETE' && response.status === 204) return {} as Answer<Body>;
      const body = parsed(text);
      if (!response.ok && isProblem(body)) throw errorOf(body);
      if (!response.ok || sent.method === 'DELETE' || !isPlainObject(body) || !isPlainObject(body.types)) {
        throw Object.assign(this.strange(`status ${response.status}`), { status: response.status });
      }
      // A proxy may weaken a version's tag, or add a tag of its own, and If-Match would fail with either.
      const etag = /^(?:W\/)?("-?\d+")$/.exec(response.headers.get('etag') ?? '')?.[1];
      return { ...body, etag } as Answer<Body>;
    });
  }

  private async headers({ body, etag }: Sent): Promise<Headers> {
    const { headers: option = {} } = this.options;
    const given = typeof option === 'function' ? await option() : option;
    const headers = new Headers({ accept: 'application/json' });
    try {
      for (const [name, value] of entriesOf(given) ?? (given as Iterable<[string, string]>)) {
        if (value !== undefined && value !== null) headers.set(name, value as string);
      }
    } catch {
      // The cause would hold the value, which may be a token.
      throw new UsageError('"headers" must give valid names and values of headers, with no line break in them.');
    }
    if (body) headers.set('content-type', 'application/json');
    if (etag) headers.set('if-match', etag);
    return headers;
  }

  private async exchange({ method, path, body }: Sent, headers: Headers, signal: AbortSignal) {
    // Called as a plain function, because a browser's refuses any other `this`.
    const { fetch = globalThis.fetch } = this.options;
    const url = this.url === '' && !path.startsWith('/') ? `/${path}` : this.url + path;
    const isRead = method === 'GET' || path.startsWith(QUERY_PATH);
    signal.throwIfAborted();
    try {
      // A redirect can turn a POST into a GET, whose answer would pass for the write's.
      const redirect = method === 'GET' ? 'follow' : 'error';
      const response = await fetch(url, { method, headers, body: body && JSON.stringify(body), signal, redirect });
      return { response, text: await response.text() };
    } catch (cause) {
      if (url.startsWith('/') && Object(Object(cause).cause).code === 'ERR_INVALID_URL') {
        throw new UsageError(`Outside a browser, remote() needs an absolute URL, not ${this.url}.`);
      }
      const advice = isRead ? 'Check the URL and the network.' : 'The write may or may not have been made.';
      throw new ConnectionError(`${method} ${this.url} got no whole answer. ${advice}`, { cause });
    }
  }

  private strange(what: string): ConnectionError {
    return new ConnectionError(
      `The answer from ${this.url} (${what}) is not that of a Klein resource. Check the URL, and any proxy on the way.`,
    );
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
