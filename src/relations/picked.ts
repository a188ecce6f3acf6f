import type { Session } from '../connection/session';
import { quoted, UsageError } from '../errors';
import { planSelect, selectSql, unsorted } from '../query/compile';
import { among } from '../query/condition';
import { everything } from '../query/description';
import { operandOf } from '../query/keys';
import { keyColumns } from '../query/source';
import { bound, join, raw, sql } from '../query/sql';
import type { Hop, Relation } from './relation';
import { isToMany } from './spec';

/**
 * Narrows a relation's hops to the rows that its scope picks for each owner, such as the latest, so that a condition
 * or a join sees what `include` would load. The hops' own conditions must be bound.
 */
export function onlyPicked({ database }: Session, name: string, { spec, shape }: Relation, hops: Hop[]): Hop[] {
  const { order, offset = 0 } = shape;
  const limit = order.length > 0 && !isToMany(spec) ? Math.min(shape.limit ?? 1, 1) : shape.limit;
  if (limit === undefined && offset === 0) return hops;

  const [hop] = hops;
  const { entity, table, to, where } = hop;
  const key = keyColumns(entity, table);
  if (hops.length > 1 || key.length !== 1) {
    throw new UsageError(
      `The scope of ${quoted(name)} picks some of each owner's rows. A condition or a join can follow it only ` +
        'straight to a table whose key is one column. Use include(), or a relation without that scope.',
    );
  }
  const description = { ...everything, where, order, breaksTies: true, primaryKey: entity.primaryKey };
  const select = planSelect(database, table.name, table, description);
  const owner = to.map((column) => operandOf(database.dialect, column, table.sql).sql).join(', ');
  const rank = sql`row_number() over (partition by ${owner} order by ${join([...select.order, ...select.tiebreak], ', ')})`;
  const ranked = selectSql({ ...unsorted(select), columns: sql`${key[0].sql} as _key, ${rank} as _rank` });
  const last = Math.min(offset + (limit ?? Infinity), Number.MAX_SAFE_INTEGER);
  const keys = sql`select _key from (${ranked}) as _ranked where _rank > ${bound(offset)} and _rank <= ${bound(last)}`;
  return [{ ...hop, where: [...where, among(key[0].field, raw(keys.sql, keys.bindings))] }];
}
