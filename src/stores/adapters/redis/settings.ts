import { isIP } from 'node:net';
import { isPlainObject } from '../../../record/plain';
import type { AdapterContext } from '../../adapter';
import { Settings } from '../settings';

const KNOWN = ['url', 'username', 'password', 'tls', 'stateKey', 'lease', 'timeout'];
const FORM = 'must look like redis://user:password@host:6379/0, or start with rediss:// for TLS.';

export interface RedisSettings {
  readonly label: string;
  readonly socket: { host: string; port: number; tls: boolean };
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly database: number;
  readonly stateKey: string;
  /** In milliseconds, as is `timeout`. */
  readonly lease: number;
  readonly timeout: number;
}

/** Takes the URL apart itself, as the client's errors quote it, and would let it overrule a `password` from `secrets`. */
export function readSettings(given: Record<string, unknown>, context: AdapterContext): RedisSettings {
  const settings = new Settings('Redis', given, KNOWN);
  const url = parse(settings.url('REDIS_URL', 'redis://localhost:6379', context));
  if (!url) throw settings.fault('url', `${FORM} Percent-encode any / ? # or % in the password.`);
  const { tls = {} } = given;
  if (!isPlainObject(tls)) throw settings.fault('tls', 'must be an object, such as { ca }. rediss:// turns TLS on.');
  if (given.tls && !url.isSecure) throw settings.fault('tls', 'needs a URL that starts with rediss://.');
  // Node does not name the host to the server unless told to, and a hosted Redis may pick its certificate by that.
  const named = url.isSecure && !isIP(url.host) && { servername: url.host };
  return {
    label: url.label,
    socket: { ...named, ...tls, host: url.host, port: url.port, tls: url.isSecure },
    username: settings.text('username') ?? url.username,
    password: settings.text('password') ?? url.password,
    database: url.database,
    stateKey: settings.text('stateKey') ?? `klein:migrations:${context.store}`,
    lease: settings.duration('lease', 15),
    timeout: settings.duration('timeout', 30),
  };
}

function parse(text: string) {
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(text);
    if (!/^rediss?:$/.test(protocol) || !hostname || !/^(\/\d{0,9})?$/.test(pathname) || search || hash) return;
    const database = Number(pathname.slice(1));
    return {
      label: `${protocol}//${hostname}:${port || 6379}/${database}`,
      isSecure: protocol === 'rediss:',
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || 6379),
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      database,
    };
  } catch {
    return undefined;
  }
}
