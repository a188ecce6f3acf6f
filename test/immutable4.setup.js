const { version } = require('immutable');

if (!version.startsWith('4.')) throw new Error(`This project is for Immutable 4, but it loaded ${version}.`);

// Immutable's version makes no difference to a server, so SQLite is enough. Each test file has its own process.env.
delete process.env.KLEIN_TEST_PG_URL;
delete process.env.KLEIN_TEST_MYSQL_URL;
