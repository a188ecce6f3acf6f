import type { Session } from '../connection/session';
import type { Column, Table } from '../connection/table';
import type { Condition } from '../query/condition';
import type { Entity } from './entity';
import { resolve, type Relation } from './resolve';

/** One join on the way from a relation's owner to its target. */
export interface Hop {
  readonly entity: Entity;
  readonly table: Table;
  /** Columns of the table before this one, which equal `to`. */
  readonly from: readonly Column[];
  readonly to: readonly Column[];
  /** What must hold of this table's rows besides. */
  readonly where: readonly Condition[];
}

export async function findRelation(session: Session, entity: Entity, name: string): Promise<Relation | undefined> {
  const spec = entity.relations.get(name);
  return spec && resolve(session, entity, spec);
}

export function hopsOf({ target, table, ownerColumns, targetColumns, through }: Relation): Hop[] {
  const last = { entity: target, table, from: through?.targetColumns ?? ownerColumns, to: targetColumns, where: [] };
  if (!through) return [last];
  return [
    { entity: through.entity, table: through.table, from: ownerColumns, to: through.ownerColumns, where: [] },
    last,
  ];
}
