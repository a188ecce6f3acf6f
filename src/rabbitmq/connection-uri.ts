import { unescape } from 'node:querystring';
import { UsageError } from '../errors';

const FORM = 'Write it as amqp://user:password@host:5672/vhost, and percent-encode any of @ / ? # % in its parts.';

/** How long the broker takes to free the lock of a host that vanished depends on this. */
const HEARTBEAT_SECONDS = 30;

/** The broker's own default. Early releases of amqplib 0.10 ask for 4096, at which RabbitMQ 4.2 drops the connection. */
const FRAME_BYTES = 131_072;

/** Checks a broker's URI. `href` is for amqplib, and `label`, which has no user and no password, for messages. */
export function readUri(uri: unknown): { href: string; label: string } {
  if (typeof uri !== 'string' || uri.trim() === '') throw new UsageError(`RabbitMQ's uri is not given. ${FORM}`);
  const url = URL.canParse(uri) ? new URL(uri) : undefined;
  // A / ? or # in a password ends the host early, and the rest of the password would be taken for the vhost.
  if (!url?.hostname || !/^amqps?:$/.test(url.protocol) || url.hash || (url.pathname + url.search).includes('@')) {
    throw new UsageError(`RabbitMQ's uri is not an amqp:// or amqps:// address. ${FORM}`);
  }
  const heartbeat = url.searchParams.get('heartbeat') ?? String(HEARTBEAT_SECONDS);
  if (!/^\d{1,5}$/.test(heartbeat) || Number(heartbeat) > 0xffff) {
    throw new UsageError("The heartbeat in RabbitMQ's uri must be a whole number of seconds, up to 65535.");
  }
  url.searchParams.set('heartbeat', heartbeat);
  if (!url.searchParams.has('frameMax')) url.searchParams.set('frameMax', String(FRAME_BYTES));
  const port = url.port || (url.protocol === 'amqp:' ? 5672 : 5671);
  return { href: url.href, label: `${url.hostname}:${port}${url.pathname === '/' ? '' : url.pathname}` };
}

/** amqplib decodes a login as Latin-1, which spoils any letter beyond ASCII. */
export function loginOf(href: string): [user: string, password: string] | undefined {
  const { username, password } = new URL(href);
  return username || password ? [unescape(username), unescape(password)] : undefined;
}
