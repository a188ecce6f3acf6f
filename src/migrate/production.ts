import { loadEnvironment } from '../connection/environment';
import { UsageError } from '../errors';
import type { Options } from './options';

export interface Forcible extends Options {
  /** Goes ahead in production. */
  readonly force?: boolean;
}

/** `what` begins a sentence: `"db drop" deletes the database`. */
export function refuseInProduction(options: Forcible, what: string): void {
  // On a production machine, DATABASE_URL is the live database whatever --env says.
  if (options.force || [options.env, undefined].every((env) => loadEnvironment(env).env !== 'production')) return;
  throw new UsageError(`${what}, and this is production. Add --force if you mean it.`, { code: 'PRODUCTION' });
}
