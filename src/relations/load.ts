import { List } from 'immutable';
import type { Session } from '../connection/session';
import type { Column } from '../connection/table';
import { UsageError } from '../errors';
import type { Description } from '../query/description';
import { amongKeys, distinctKeys, keyOf, keyText, type Key } from '../query/keys';
import { keyOrder, selectAmong, selectRows } from '../query/read';
import { sql } from '../query/sql';
import { withLoaded, type Row } from '../record/row-map';
import { bindRelations } from './bind';
import { specOf, type Entity } from './entity';
import { resolve, type Relation } from './resolve';
import { isToMany } from './spec';

/** The records that a description matches, with their relations, in the model's type. */
export async function fetch(session: Session, entity: Entity, description: Description): Promise<unknown[]> {
  const bound = await bindRelations(session, entity, description);
  return complete(session, entity, description, await selectRows(session, entity, bound));
}

/** Puts a description's includes on rows in hand, and gives them in the model's type. */
export async function complete(
  session: Session,
  entity: Entity,
  description: Description,
  given: Row[],
): Promise<unknown[]> {
  let rows = given;
  for (const name of description.includes) {
    rows = await attach(session, await resolve(session, entity, specOf(entity, name)), rows);
  }
  return rows.map((row) => entity.present(row));
}

async function attach(session: Session, relation: Relation, owners: Row[]): Promise<Row[]> {
  const { spec, target, ownerColumns } = relation;
  const missing = owners.length > 0 && ownerColumns.find(({ field }) => !owners[0].has(field));
  if (missing)
    throw new UsageError(`Including "${spec.name}" needs the column ${missing.field}, which was not selected.`);

  const keys = owners.map((owner) => keyOf(owner, ownerColumns));
  const matched = relation.through?.ownerColumns ?? relation.targetColumns;
  const groups = new Map<string, unknown[]>();
  for (const [key, row] of await relatedRows(session, relation, distinctKeys(keys, matched))) {
    const text = keyText(key, matched);
    const group = groups.get(text);
    if (group) group.push(target.present(row));
    else groups.set(text, [target.present(row)]);
  }
  return owners.map((owner, index) => {
    const key = keys[index];
    const group = key && groups.get(keyText(key, matched));
    return withLoaded(owner, spec.name, isToMany(spec) ? List(group) : group?.[0]);
  });
}

/** Each related row with the key of its owner, from one statement. */
async function relatedRows(session: Session, relation: Relation, keys: Key[]): Promise<[Key, Row][]> {
  const { target, table, targetColumns, through } = relation;
  if (!through || keys.length === 0) {
    const rows = await selectAmong(session, target, table, targetColumns, keys);
    return rows.map((row) => [keyOf(row, targetColumns) as Key, row]);
  }
  const joined = (column: Column): string => `${through.table.sql}.${column.sql}`;
  const on = targetColumns.map((column, i) => `${table.sql}.${column.sql} = ${joined(through.targetColumns[i])}`);
  const columns = `${table.sql}.*, ${through.ownerColumns.map(joined).join(', ')}`;
  const where = amongKeys(through.table, through.ownerColumns, keys, through.table.sql);
  const from = `${table.sql} join ${through.table.sql} on ${on.join(' and ')}`;
  const result = await session.run(sql`select ${columns} from ${from} where ${where}${keyOrder(target, table)}`, table);

  const width = result.fields.length - through.ownerColumns.length;
  const decoders = through.ownerColumns.map(({ type }) => table.dialect.decoder(type) ?? ((value: unknown) => value));
  const ownerKeys = result.rows.map((cells) => cells.splice(width).map((cell, i) => decoders[i](cell as never)));
  const rows = await session.records(table, { fields: result.fields.slice(0, width), rows: result.rows });
  return rows.map((row, index) => [ownerKeys[index], row]);
}
