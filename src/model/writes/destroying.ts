import type { List } from 'immutable';
import type { Session } from '../../connection/session';
import { fromCaller, UsageError } from '../../errors';
import { asList } from '../../record/list';
import { isSequence } from '../../record/plain';
import { destroyRecords } from '../../write/destroy';
import { restoreRecords } from '../../write/restore';
import { areOnlyOptions } from '../methods/deleting';
import { CALL_OPTIONS } from '../options';
import { Query } from '../query';
import type { Options } from '../types';
import type { OnlyAny } from '../typing/facts';
import type { Many, Written } from '../typing/writes';

interface CascadeOptions extends Options {
  /** Also follows every foreign key that points at the record, to any depth. */
  cascade?: boolean;
}

const OPTIONS = [...CALL_OPTIONS, 'cascade'];

/** The methods of a model that remove records. Each file beside this one adds a topic, and `Model` has them all. */
export abstract class Destroying<T, R, K> extends Query<T, R, K> {
  /**
   * Deletes a record's row, its join rows and its `dependent` children, running their hooks. Gives the record back.
   * With `softDelete`, it marks rows and removes none.
   *
   * @example
   * await Users.destroy(user);
   * await Teams.destroy(team, { cascade: true });
   */
  destroy<Given extends R | Written<T, K> | Many<R | Written<T, K>>>(
    record: Given,
    options?: CascadeOptions,
  ): Promise<Given> {
    return this.remove('destroy', record, options);
  }

  /**
   * Destroys a record for good, whether or not it has been softly deleted. Gives the record back.
   *
   * @example
   * await Users.purge(user);
   */
  override purge(record: OnlyAny, options?: CascadeOptions): Promise<R>;
  override purge(options?: Options): Promise<number>;
  override purge<Given extends R | Written<T, K> | Many<R | Written<T, K>>>(
    record: Given,
    options?: CascadeOptions,
  ): Promise<Given>;
  override purge(...args: [unknown?, CascadeOptions?]): Promise<unknown> {
    return areOnlyOptions(args) ? super.purge(...(args as [])) : this.remove('purge', args[0], args[1]);
  }

  /**
   * Brings back a softly deleted record, and the children that were deleted with it. Gives it as stored.
   *
   * @example
   * const user = await Users.restore({ id: 7 });
   */
  override restore(record: OnlyAny, options?: CascadeOptions): Promise<R>;
  override restore(options?: Options): Promise<number>;
  override restore(records: Many<R | Written<T, K>>, options?: CascadeOptions): Promise<List<R>>;
  override restore(record: R | Written<T, K>, options?: CascadeOptions): Promise<R>;
  override restore(...args: [unknown?, CascadeOptions?]): Promise<unknown> {
    if (areOnlyOptions(args)) return super.restore(...(args as []));
    const [given, options] = args;
    return this.withRecords('restore', given, options, async (session, records, cascade) => {
      const restored = await restoreRecords(session, this.mapping, records, cascade);
      return isSequence(given) ? asList(restored) : restored[0];
    });
  }

  /** @internal */
  private remove<Given>(
    method: 'destroy' | 'purge',
    given: Given,
    options: CascadeOptions | undefined,
  ): Promise<Given> {
    return this.withRecords(method, given, options, async (session, records, cascade) => {
      await destroyRecords(session, this.mapping, records, { method, cascade });
      return given;
    });
  }

  /** @internal */
  private withRecords<Result>(
    method: string,
    given: unknown,
    options: CascadeOptions | undefined,
    work: (session: Session, records: unknown[], cascade: boolean) => Promise<Result>,
  ): Promise<Result> {
    return fromCaller(async () => {
      const session = this.session(method, options, OPTIONS);
      const cascade = options?.cascade ?? false;
      if (typeof cascade !== 'boolean')
        throw new UsageError(`The "cascade" option of ${method}() must be true or false.`);
      return work(session, isSequence(given) ? [...given] : [given], cascade);
    });
  }
}
