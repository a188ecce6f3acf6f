import { unknownName, UsageError } from '../errors';
import type { Source } from '../query/source';
import type { Row } from '../record/row-map';
import type { RelationSpec } from './spec';

/** What relations need to know of a model. */
export interface Entity extends Source {
  readonly relations: ReadonlyMap<string, RelationSpec>;
  /** The model that is now defined for another table, or a plain one. */
  sibling(tableName: string): this;
  /** A record in the model's own type. */
  present(row: Row): unknown;
}

export function specOf(entity: Entity, name: unknown): RelationSpec {
  const spec = entity.relations.get(name as string);
  if (spec) return spec;
  throw new UsageError(unknownName(entity.tableName, 'relation', name, [...entity.relations.keys()]));
}
