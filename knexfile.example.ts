import type { Knex } from 'knex';

// Copy this to knexfile.ts. DATABASE_URL, or TEST_DATABASE_URL in tests, comes before it.
const migrations: Knex.MigratorConfig = { directory: 'db/migrations' };

export default {
  development: { client: 'better-sqlite3', connection: { filename: 'db/development.sqlite3' }, migrations },
  test: { client: 'better-sqlite3', connection: { filename: 'db/test.sqlite3' }, migrations },
  production: {
    client: 'pg',
    connection: { host: process.env.PGHOST, database: 'shop', user: 'shop', password: process.env.PGPASSWORD },
    pool: { max: 20 },
    migrations,
  },
} satisfies Record<string, Knex.Config>;
