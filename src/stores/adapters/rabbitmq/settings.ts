import { readUri } from '../../../rabbitmq/connection-uri';
import type { AdapterContext } from '../../adapter';
import { Settings } from '../settings';

const KNOWN = ['url', 'username', 'password', 'stateQueue'];

export function readSettings(
  given: Record<string, unknown>,
  context: AdapterContext,
): { url: string; label: string; stateQueue: string } {
  const settings = new Settings('RabbitMQ', given, KNOWN);
  const { href, label } = readUri(settings.url('AMQP_URL', 'amqp://localhost:5672', context));
  const url = new URL(href);
  for (const part of ['username', 'password'] as const) {
    const text = settings.text(part);
    if (text !== undefined) url[part] = encodeURIComponent(text);
  }
  return {
    url: url.href,
    label: `${url.protocol}//${label}`,
    stateQueue: settings.text('stateQueue') ?? `klein.migrations.${context.store}`,
  };
}
