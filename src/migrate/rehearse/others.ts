import { knex, type Knex } from 'knex';
import { refuseInRehearsal } from '../../connection/migrating';

let isWatching = false;

/**
 * Stops a rehearsed migration that uses a knex other than the one it is given, such as the application's. Nothing lists
 * the instances, so the test is in the class that they share. Outside a rehearsal it lets everything through.
 */
export function watchOtherInstances(): void {
  if (isWatching) return;
  isWatching = true;
  const { prototype } = knex.Client;
  for (const method of ['query', 'stream'] as const) {
    const send = prototype[method];
    prototype[method] = function (this: Knex.Client, ...given: unknown[]) {
      refuseInRehearsal(this, 'a knex');
      return Reflect.apply(send, this, given);
    };
  }
}
