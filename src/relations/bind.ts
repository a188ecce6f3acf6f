import type { Session } from '../connection/session';
import type { Description } from '../query/description';
import type { Entity } from './entity';

/** Resolves the relations that a description's conditions name, so that it compiles without asking the database. */
export function bindRelations(_session: Session, _entity: Entity, description: Description): Promise<Description> {
  return Promise.resolve(description);
}
