// Runs the blog from any folder. In a project of your own, this is `npx klein db migrate && node index.js`.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');

// `db migrate` would also migrate TEST_DATABASE_URL, which is some other project's.
const env = { ...process.env, APP_ROOT: __dirname, TEST_DATABASE_URL: '' };
const node = (...args) => spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status ?? 1;

process.exitCode = node(join(__dirname, '../../bin/klein.js'), 'db', 'migrate') || node(join(__dirname, 'index.js'));
