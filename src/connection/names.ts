import type { Knex } from 'knex';
import type { Dialect } from '../dialect/dialect';
import type { TableName } from '../dialect/schema';

/** Translates between the program's names and the database's, through a knex instance's identifier mappers. */
export class Names {
  constructor(
    private readonly client: Knex.Client,
    private readonly dialect: Dialect,
  ) {}

  toDatabase(name: string): string {
    return this.client.customWrapIdentifier(name, (mapped: string) => mapped, undefined);
  }

  /** Asks about the name alone. Rows never pass through `postProcessResponse`, which could rename keys inside JSON. */
  toField(column: string): string {
    if (!this.client.config.postProcessResponse) return column;
    const keys = Object.keys(this.client.postProcessResponse([{ [column]: null }], undefined)?.[0] ?? {});
    return keys.length === 1 ? keys[0] : column;
  }

  /** Reads `table` or `schema.table`. */
  table(name: string): TableName {
    const dot = name.indexOf('.');
    const schema = dot > 0 ? this.toDatabase(name.slice(0, dot)) : undefined;
    return { schema, name: this.toDatabase(name.slice(dot + 1)) };
  }

  tableSql(table: string): string {
    const { schema, name } = this.table(table);
    return (schema ? `${this.dialect.quote(schema)}.` : '') + this.dialect.quote(name);
  }

  columnSql(field: string): string {
    return this.dialect.quote(this.toDatabase(field));
  }
}
