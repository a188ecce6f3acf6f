import type { Knex } from 'knex';

/**
 * Watches what a migration makes with `knex.schema`, which knex sends only when it is awaited. Gives a function that
 * tells whether any of it was left unsent. The client must be the migration's own.
 */
export function watchSchemaBuilders({ client }: Knex): () => boolean {
  const { schemaBuilder } = client;
  const uncompiled = new Set<{ _sequence: readonly unknown[] }>();
  client.schemaBuilder = () => {
    const builder = schemaBuilder.call(client);
    const { toSQL } = builder;
    uncompiled.add(builder);
    builder.toSQL = () => {
      uncompiled.delete(builder);
      return toSQL.call(builder);
    };
    return builder;
  };
  return () => [...uncompiled].some((builder) => builder._sequence.length > 0);
}
