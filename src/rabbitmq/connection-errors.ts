import { ConnectionError, KleinError } from '../errors';

export const ACCESS_REFUSED = 403;
export const NOT_FOUND = 404;
export const RESOURCE_LOCKED = 405;
export const PRECONDITION_FAILED = 406;

/** The AMQP reply code with which the broker refused a call. It takes amqplib's error, or Klein's made from that. */
export function replyCode(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'code' in error && typeof error.code === 'number' ? error.code : replyCode(error.cause);
}

/** The broker's own words, without what amqplib puts around them. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node gives an error with no message when each of a host's addresses has failed.
  if (error instanceof AggregateError && !error.message) return reasonOf(error.errors[0]);
  return (/ with message "(.*)"$/s.exec(error.message)?.[1] ?? error.message).trim().replace(/\.$/, '');
}

export function refused(cause: unknown): KleinError {
  const reason = reasonOf(cause);
  // This is all that RabbitMQ 4 says of a classic queue whose node is down.
  const isAway = replyCode(cause) === NOT_FOUND && reason.endsWith('due to timeout');
  const advice = isAway ? " Check that the queue's node is running." : '';
  return new KleinError(`RabbitMQ refused: ${reason}.${advice}`, { code: 'BROKER', cause });
}

export function unreachable(label: string, cause: unknown): ConnectionError {
  const reason = reasonOf(cause);
  const failure = (text: string, code = 'CONNECTION') =>
    new ConnectionError(`Cannot connect to RabbitMQ at ${label}: ${text}`, { code, cause });
  if (reason.includes('ACCESS_REFUSED')) {
    return failure('it refused the login. Check the user and the password.', 'LOGIN_REFUSED');
  }
  if (reason.startsWith('Expected ConnectionOpenOk')) {
    const advice = 'Check that it exists, and that the user has permissions on it.';
    return failure(`it refused the vhost. ${advice}`, 'LOGIN_REFUSED');
  }
  if (reason.includes('certificate')) {
    return failure(`${reason}. Check the host name, and set NODE_EXTRA_CA_CERTS for a private certificate authority.`);
  }
  return failure(`${reason}. Check the uri, and that the broker is running.`);
}
