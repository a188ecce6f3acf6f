import { KleinError } from '../../errors';
import { where } from '../state/place';
import { createState } from '../state/store';
import { EMPTY_LEDGER } from './ledger';
import { assertOptions } from './options';
import { atPlace } from './run';
import type { CommandOptions, InitResult } from './types';

/**
 * Creates the state, and refuses if there is one.
 *
 * @example
 * await init({ uri, bunnyX: 'deploys' });
 */
export async function init(options: CommandOptions): Promise<InitResult> {
  assertOptions('init', options, []);
  const { bunnyX, force, lockTimeout, log } = options;
  return atPlace(options, async (place) => {
    try {
      await createState(place, EMPTY_LEDGER, { lockTimeout, log });
    } catch (error) {
      if (!(force && error instanceof KleinError && error.code === 'STATE_EXISTS')) throw error;
      log?.(error.message);
      return { bunnyX, created: false };
    }
    log?.(`Created the state in ${where(place)}.`);
    return { bunnyX, created: true };
  });
}
