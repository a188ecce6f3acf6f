// How long a new process takes to load each library, and to print the CLI's help.
const { execFileSync } = require('node:child_process');
const { join } = require('node:path');
const { CONTENDERS } = require('./contenders');
const { interleave } = require('./rounds');

const ROOT = join(__dirname, '..');

const node = (...args) => execFileSync(process.execPath, args, { cwd: __dirname, encoding: 'utf8' });

function requiring(...packages) {
  const script = `const start = performance.now();
    for (const name of process.argv.slice(1)) require(name);
    const end = performance.now();
    process.stdout.write(String(end - start));`;
  return () => Number(node('-e', script, ...packages));
}

function running(...args) {
  return () => {
    const start = performance.now();
    node(...args);
    return performance.now() - start;
  };
}

/** Gives the milliseconds of each, by its title. */
function timeStartup(contenders, pace) {
  const peers = new Set(contenders.map((name) => (name === 'knex' ? name : CONTENDERS[name].needs)).filter(Boolean));
  const cases = {
    "`require('klein')`": requiring(ROOT),
    ...Object.fromEntries([...peers].map((name) => [`\`require('${name}')\``, requiring(name)])),
    '`klein --help`, the whole process': running(join(ROOT, 'bin/klein.js'), '--help'),
    'an empty Node process': running('-e', ''),
  };
  return interleave(Object.keys(cases), (title) => cases[title](), pace);
}

module.exports = { timeStartup };
