// DATABASE_URL, or TEST_DATABASE_URL in tests, comes before this file. Production needs it, or an entry here.
module.exports = {
  development: { client: 'better-sqlite3', connection: { filename: 'db/development.sqlite3' } },
  test: { client: 'better-sqlite3', connection: { filename: 'db/test.sqlite3' } },
};
