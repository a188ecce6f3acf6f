import { specOf } from '../../relations/entity';
import type { Query } from '../query';
import { Shaping } from './shaping';

/** The methods that put related records on a record. */
export abstract class Including<T, R> extends Shaping<T, R> {
  /**
   * Loads relations onto the records, with one statement for each. Calls add up.
   *
   * @example
   * await Users.include('team', 'posts').all();
   */
  include(...names: (string | readonly string[])[]): Query<T, R> {
    return this.chain((description) => {
      const added = names.flat().map((name) => specOf(this.mapping, name).name);
      return { ...description, includes: [...new Set([...description.includes, ...added])] };
    });
  }
}
