import type { Dialect, Run } from './dialect';
import { outlines as mysqlOutlines } from './mysql/introspect';
import { outlines as postgresOutlines } from './postgres/introspect';
import type { TableOutline } from './schema';
import { outlines as sqliteOutlines } from './sqlite/introspect';

/** What differs between databases in relations. */
export interface RelationDialect {
  /** Every table of a schema, or of the default one, in a number of statements that does not grow with them. */
  outlines(run: Run, schema: string | undefined): Promise<TableOutline[]>;
  /** What follows a column to make it text, where the database will not compare it with text otherwise. */
  readonly asText?: string;
}

const byId: Record<Dialect['id'], RelationDialect> = {
  postgres: { outlines: postgresOutlines, asText: '::text' },
  mysql: { outlines: mysqlOutlines },
  sqlite: { outlines: sqliteOutlines },
};

export function relationsOn(dialect: Dialect): RelationDialect {
  return byId[dialect.id];
}
