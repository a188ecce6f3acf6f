// Makes a fresh clone ready to run. Installing also builds.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const cwd = join(__dirname, '..');
const isInstalled = existsSync(join(cwd, 'node_modules', '.package-lock.json'));
const command = isInstalled ? 'npm run --silent build' : 'npm ci --include=dev';

process.exitCode = spawnSync(command, { cwd, shell: true, stdio: 'inherit' }).status ?? 1;
