import { UsageError } from '../../errors';
import type { Modifier } from '../../query/description';
import { parseOrder, wholeNumber } from '../../query/order';
import type { Expression } from '../../query/sql';
import type { Query } from '../query';
import type { Column } from '../types';
import { Narrowing } from './narrowing';

type Direction = `${'asc' | 'desc'}${'' | ' nulls first' | ' nulls last'}`;

const DEFAULT_PAGE_SIZE = 20;

/** The methods that say which columns, in what order, and how many rows. */
export abstract class Shaping<T, R> extends Narrowing<T, R> {
  /**
   * Sorts by columns, after those of earlier calls. Text is never SQL; for that, pass `raw(sql)`.
   *
   * @example
   * await Users.order('age desc, name').all();
   * // select * from "users" order by "age" desc, "name" asc
   */
  order(column: Column<T>, direction?: Direction | Uppercase<Direction>): Query<T, R>;
  order(terms: string | Expression): Query<T, R>;
  order(column: unknown, direction?: unknown): Query<T, R> {
    return this.chain((description) => ({
      ...description,
      order: [...description.order, ...parseOrder(column, direction)],
    }));
  }

  /**
   * Keeps one page of the rows. The first is 1.
   *
   * @example
   * await Users.order('id').page(3).all();
   * // select * from "users" order by "id" asc limit 20 offset 40
   */
  page(page: number | string = 1, perPage: number | string = DEFAULT_PAGE_SIZE): Query<T, R> {
    return this.chain((description) => {
      const limit = wholeNumber('The page size', perPage, 1);
      const offset = Math.min((wholeNumber('The page', page, 1) - 1) * limit, Number.MAX_SAFE_INTEGER);
      return { ...description, limit, offset };
    });
  }

  /**
   * Lets a function add to the knex builder, for what Klein has no method for.
   *
   * @example
   * await Users.modify((knex) => knex.join('teams', 'teams.id', 'users.teamId').where('teams.name', 'Red')).all();
   */
  modify(modifier: Modifier): Query<T, R> {
    return this.chain((description) => {
      if (typeof modifier !== 'function') throw new UsageError('modify() takes a function of a knex builder.');
      return { ...description, modifiers: [...description.modifiers, modifier] };
    });
  }
}
