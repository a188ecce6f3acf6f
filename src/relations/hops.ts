import type { Session } from '../connection/session';
import type { Column, Table } from '../connection/table';
import { relationsOn } from '../dialect/relations';
import type { Entity } from './entity';
import { findSpec } from './inferred';
import type { Hop, Relation } from './relation';
import { resolve } from './resolve';

export type { Hop } from './relation';

/** A defined or inferred relation. A polymorphic `belongsTo`, which has no hops, is refused. */
export async function findRelation(session: Session, entity: Entity, name: string): Promise<Relation | undefined> {
  const spec = await findSpec(session, entity, name);
  return spec && resolve(session, entity, spec);
}

/** The hops, with columns that SQL can compare with each other. */
export function hopsOf({ hops }: Relation): Hop[] {
  return hops.map(({ from, to, ...hop }) => ({
    ...hop,
    from: from.map((column, index) => comparedWith(hop.table, column, to[index])),
    to: to.map((column, index) => comparedWith(hop.table, column, from[index])),
  }));
}

/** A polymorphic key is often text, so that it can hold the numbers of one table and the UUIDs of another. */
function comparedWith({ dialect }: Table, column: Column, other: Column): Column {
  const { asText } = relationsOn(dialect);
  if (!asText || column.type.kind === 'text' || other.type.kind !== 'text') return column;
  return { ...column, sql: column.sql + asText, type: { kind: 'text' }, sqlType: 'text' };
}
