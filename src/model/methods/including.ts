import { List } from 'immutable';
import { mergeIncludes, parseCounts, parseIncludes, type Include } from '../../query/include';
import { isPlainObject, isSequence } from '../../record/plain';
import { loadOnto } from '../../write/load-onto';
import type { Query } from '../query';
import type { Included } from '../relation-types';
import type { Input, Options } from '../types';
import { Shaping } from './shaping';

type LoadArguments = Included[] | [...Included[], Options | undefined];

/** The methods that put related records on a record. */
export abstract class Including<T, R> extends Shaping<T, R> {
  /**
   * Loads relations onto the records, with one statement for each relation and level. Calls add up.
   * A function narrows a relation, and its limit is for each record.
   *
   * @example
   * await Users.include('team', 'posts.[comments, tags]').all();
   * await Users.include({ posts: (posts) => posts.order('createdAt desc').limit(3) }).all();
   */
  include(...relations: Included[]): Query<T, R> {
    return this.including(() => parseIncludes('include', relations));
  }

  /**
   * Gives each record the number of its related records, in `postsCount` for `'posts'`, or in `n` for `'posts as n'`.
   *
   * @example
   * await Users.withCount('posts').all();
   * // select "userId", count(*) from "posts" where "userId" in (…) group by "userId"
   */
  withCount(...relations: Included[]): Query<T, R> {
    return this.including(() => parseCounts(relations));
  }

  /**
   * Gives records that are already in hand with these relations on them, and those that the query includes or counts.
   * Their unsaved changes stay.
   *
   * @example
   * const author = await Users.load(user, 'posts.comments');
   */
  load(records: List<R | Input<T>> | readonly (R | Input<T>)[], ...relations: LoadArguments): Promise<List<R>>;
  load(record: R | Input<T>, ...relations: LoadArguments): Promise<R>;
  load(record: R | Input<T> | null | undefined, ...relations: LoadArguments): Promise<R | null>;
  load(given: unknown, ...args: unknown[]): Promise<unknown> {
    const last = args.at(-1);
    const hasOptions = last === undefined || isOptions(last);
    return this.read('load', hasOptions ? (last as Options) : undefined, async (session) => {
      const named = parseIncludes('load', hasOptions ? args.slice(0, -1) : args);
      const includes = mergeIncludes([...this.description.includes, ...named]);
      const records = isSequence(given) ? [...given] : given === null || given === undefined ? [] : [given];
      const loaded = await loadOnto(session, this.mapping, records, includes);
      return isSequence(given) ? List(loaded) : (loaded[0] ?? null);
    });
  }

  /** @internal */
  private including(parse: () => Include[]): Query<T, R> {
    return this.chain((description) => ({
      ...description,
      includes: mergeIncludes([...description.includes, ...parse()]),
    }));
  }
}

/** A relation may be called `transaction` too, but what it is given is not a knex transaction. */
function isOptions(value: unknown): boolean {
  if (!isPlainObject(value) || !Object.hasOwn(value, 'transaction')) return false;
  const { transaction } = value;
  return transaction !== true && (typeof transaction !== 'function' || 'isTransaction' in transaction);
}
