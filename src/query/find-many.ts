import type { Session } from '../connection/session';
import type { Row } from '../record/row-map';
import { among, type Condition } from './condition';
import { narrowed, type Description } from './description';
import { mergesRows } from './distinct';
import { identityOf } from './identity';
import { amongKeys, keyText, type Key } from './keys';
import { selectAdjusted, selectRows } from './read';
import { mustKeyColumns, type Source } from './source';
import { raw, sql } from './sql';

/** The matching rows that have one of `keys`: in the query's order, or if it has none, in that of the keys. */
export async function selectByKeys(
  session: Session,
  source: Source,
  description: Description,
  keys: readonly Key[],
): Promise<Row[]> {
  const table = await session.table(source.tableName);
  const columns = mustKeyColumns(source, table);
  const conditions = columns.map(({ field }, index): Condition =>
    among(
      field,
      keys.map((key) => key[index]),
    ),
  );
  if (columns.length > 1) {
    const together = amongKeys(table, columns, keys, table.sql);
    conditions.push({ kind: 'expression', expression: raw(together.sql, together.bindings) });
  }
  const { distinct, joins = [], modifiers } = description;
  const repeats = joins.some(({ tables }) => tables?.some(({ multiplies }) => multiplies));
  const once = repeats && !distinct && modifiers.length === 0;
  const matching = {
    ...narrowed(description, ...conditions),
    ...(once && { distinct: columns.map(({ field }) => field), primaryKey: source.primaryKey }),
  };
  if (description.order.length > 0 || mergesRows(description)) return selectRows(session, source, matching);

  const { limit, offset = 0 } = description;
  const { rows, extras } = await selectAdjusted(
    session,
    source,
    { ...matching, limit: undefined, offset: undefined },
    (select) => ({
      ...select,
      // The key need not be among what is selected.
      extras: identityOf({ subject: select.subject }, source, true).map(
        ({ stored }, index) => sql`${stored} as ${`_key${index}`}`,
      ),
    }),
  );
  const places = new Map(keys.map((key, place) => [keyText(key, columns), place] as const).reverse());
  const decoders = columns.map(({ type }) => table.dialect.decoder(type));
  const placeOf = (cells: unknown[]): number =>
    places.get(
      keyText(
        cells.map((cell, index) => decoders[index]?.(cell as never) ?? cell),
        columns,
      ),
    ) ?? keys.length;
  return rows
    .map((row, index) => ({ row, place: placeOf(extras[index]) }))
    .sort((a, b) => a.place - b.place)
    .slice(offset, limit === undefined ? undefined : offset + limit)
    .map(({ row }) => row);
}
