// npm run bench -- --help. The method is in docs/performance.md. Markdown goes to stdout, and progress to stderr.
const { execSync } = require('node:child_process');
const { existsSync, mkdtempSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { CONTENDERS } = require('./contenders');
const { createDatabase, dropAll } = require('./databases');
const { profileWork, timeWork, weigh } = require('./measure');
const { readOptions } = require('./options');
const { topLines } = require('./profile');
const { profileReport, report } = require('./report');
const { ratio } = require('./rounds');
const { Runner, stopAll } = require('./runner');
const { timeStartup } = require('./startup');
const { WORKS } = require('./works');

const progress = (text) => console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${text}`);
const byName = (results) => Object.fromEntries([...results].map(([runner, rounds]) => [runner.name, rounds]));

function installPeers(contenders) {
  const packages = contenders.flatMap((name) => CONTENDERS[name].needs ?? []);
  if (packages.every((name) => existsSync(join(__dirname, 'node_modules', name)))) return;
  progress('installing the peers in bench/');
  execSync('npm ci --no-audit --no-fund', { cwd: __dirname, stdio: ['ignore', 2, 2] });
}

async function compare(database, options, run) {
  const { id } = database.place;
  const runners = options.contenders.map((name) => new Runner(name, database));
  for (const work of options.works.filter((name) => WORKS[name])) {
    progress(`${id}: ${work}`);
    run.times.push({ database: id, work, results: byName(await timeWork(runners, work, options)) });
  }
  if (options.works.includes('memory')) {
    progress(`${id}: memory`);
    run.memory.push({ database: id, results: byName(await weigh(runners)) });
  }
  await stopAll();
}

/** Times Klein and the driver on the usual database and on one of ten times the rows, in turns. */
async function grow(database, options, run) {
  const { id } = database.place;
  progress(`${id}: ten times the rows`);
  const sizes = [database, await createDatabase(id, 10)];
  const pairs = ['klein', 'driver'].map((name) => sizes.map((size) => new Runner(name, size)));
  const record = (work, results, scale = 1) => {
    const [klein, driver] = pairs.map(([usual, large]) => scale * ratio(results.get(large), results.get(usual)).median);
    run.growth.push({ database: id, work, klein, driver });
  };
  const pace = { ...options.pace, leastRounds: 3 };
  // Both sizes handle the same number of rows in a round, and so make the same garbage.
  const slicesOf = (runner) => 10 / runner.database.place.scale;
  for (const work of Object.keys(WORKS).filter((name) => WORKS[name].large)) {
    progress(`${id}: growth of ${work}`);
    record(work, await timeWork(pairs.flat(), work, { ...options, pace }, slicesOf));
  }
  record('memory', await weigh(pairs.flat()), 10);
  await stopAll();
}

async function measure(options) {
  const { contenders, works, storage } = options;
  const run = { contenders, storage, servers: [], times: [], memory: [], growth: [], startup: [] };
  for (const id of works.some((work) => work !== 'startup') ? options.databases : []) {
    const database = await createDatabase(id);
    run.servers.push(database.about);
    await compare(database, options, run);
    if (works.includes('growth')) await grow(database, options, run);
    await dropAll();
  }
  if (works.includes('startup')) {
    progress('startup');
    run.startup = await timeStartup(contenders, options.pace);
  }
  return report(run);
}

async function profileOne(options) {
  const [[id], [work], [name]] = [options.databases, options.works, options.contenders];
  const { profile, times } = await profileWork(new Runner(name, await createDatabase(id)), work, options);
  const file = join(mkdtempSync(join(tmpdir(), 'klein-profile-')), `${name}-${id}-${work}.cpuprofile`);
  writeFileSync(file, JSON.stringify(profile));
  return `${profileReport(`${name}, ${work} on ${id}`, topLines(profile), times)}\n\nThe whole profile: ${file}`;
}

async function main() {
  const options = readOptions(process.argv.slice(2));
  if (options.help) return options.help;
  if (!existsSync(join(__dirname, '../dist/index.js'))) throw new Error('There is no dist/ to measure: npm run build');
  installPeers(options.contenders);
  return options.profile ? profileOne(options) : measure(options);
}

let cleaning;
const cleanUp = () => (cleaning ??= stopAll().then(dropAll));

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => cleanUp().finally(() => process.exit(1)));

main()
  .then(console.log, (error) => {
    if (!cleaning) console.error(error.message || error);
    process.exitCode = 1;
  })
  .finally(cleanUp);
