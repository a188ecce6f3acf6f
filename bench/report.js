// The results as Markdown. A cell is `{ database, work, results }`, with each contender's rounds in `results`.
const { readFileSync } = require('node:fs');
const { cpus, totalmem } = require('node:os');
const { join } = require('node:path');
const { CONTENDERS } = require('./contenders');
const { DATABASES } = require('./databases');
const { ratio, summarize } = require('./rounds');
const { WORKS } = require('./works');

const MOST_GROWTH = 12;
const NONE = '–';

const unique = (values) => [...new Set(values)];
const verdict = (isMet) => (isMet ? 'met' : '**missed**');
const withSpread = (text, { spread }) => `${text} ±${Math.round(spread * 100)}%`;

function duration(rounds) {
  const summary = summarize(rounds);
  const { median } = summary;
  const [amount, unit] = median < 1 ? [median * 1000, 'µs'] : [median, 'ms'];
  return withSpread(`${Number(amount.toPrecision(3))} ${unit}`, summary);
}

function table(title, head, rows) {
  if (rows.length === 0) return [];
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((row) => row[column].length)));
  const line = (row) => `| ${row.map((text, column) => text.padEnd(widths[column])).join(' | ')} |`;
  return [`### ${title}`, [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n')];
}

function ratioOf({ results }, name) {
  return results[name] && results.driver && ratio(results[name], results.driver);
}

function againstTarget(cell) {
  const median = cell && ratioOf(cell, 'klein')?.median;
  if (!median) return NONE;
  const target = WORKS[cell.work].targets?.[cell.database];
  return target ? `${median.toFixed(2)} (${target.toFixed(1)} ${verdict(median <= target)})` : median.toFixed(2);
}

function againstPeers({ results }) {
  const peers = Object.keys(results).filter((name) => CONTENDERS[name].plain);
  if (!results.klein || peers.length === 0) return NONE;
  const ahead = peers.filter((name) => ratio(results[name], results.klein).median <= 1);
  return ahead.length === 0
    ? verdict(true)
    : `${verdict(false)}: ${ahead.map((name) => CONTENDERS[name].title).join(', ')}`;
}

function overview(cells) {
  const databases = unique(cells.map((cell) => cell.database));
  if (databases.length < 2) return [];
  const cellAt = (work, database) => cells.find((cell) => cell.work === work && cell.database === database);
  return table(
    "Klein's time as a multiple of the driver's, and its target",
    ['Work', ...databases.map((id) => DATABASES[id].title)],
    unique(cells.map((cell) => cell.work)).map((work) => [
      WORKS[work].title,
      ...databases.map((database) => againstTarget(cellAt(work, database))),
    ]),
  );
}

function details(cells, contenders) {
  const entry = (cell, name) => {
    if (!cell.results[name]) return NONE;
    if (name === 'driver' || !cell.results.driver) return duration(cell.results[name]);
    const summary = ratioOf(cell, name);
    return withSpread(summary.median.toFixed(2), summary);
  };
  const target = (cell) => {
    const most = WORKS[cell.work].targets?.[cell.database];
    const median = ratioOf(cell, 'klein')?.median;
    return most && median ? `${most.toFixed(1)} ${verdict(median <= most)}` : NONE;
  };
  return unique(cells.map((cell) => cell.database)).flatMap((database) =>
    table(
      DATABASES[database].title,
      ['Work', ...contenders.map((name) => CONTENDERS[name].title), 'Target', 'Ahead of plain peers', 'Rounds'],
      cells
        .filter((cell) => cell.database === database)
        .map((cell) => [
          WORKS[cell.work].title,
          ...contenders.map((name) => entry(cell, name)),
          target(cell),
          againstPeers(cell),
          String(Object.values(cell.results)[0]?.length ?? 0),
        ]),
    ),
  );
}

function memory(cells, contenders) {
  return table(
    'Bytes per record',
    ['Database', ...contenders.map((name) => CONTENDERS[name].title)],
    cells.map(({ database, results }) => [
      DATABASES[database].title,
      ...contenders.map((name) => summarize(results[name]).median.toFixed(0)),
    ]),
  );
}

function growth(entries) {
  const databases = unique(entries.map((entry) => entry.database));
  const entry = (work, database) => {
    const { klein, driver } = entries.find((each) => each.work === work && each.database === database);
    return `${klein.toFixed(1)} ${verdict(klein <= MOST_GROWTH)} (${driver.toFixed(1)})`;
  };
  return table(
    `Klein's growth at ten times the rows (target: at most ${MOST_GROWTH}), and the driver's in brackets`,
    ['Work', ...databases.map((id) => DATABASES[id].title)],
    unique(entries.map((each) => each.work)).map((work) => [
      WORKS[work]?.title ?? 'memory of 10,000 records',
      ...databases.map((database) => entry(work, database)),
    ]),
  );
}

function setting({ servers, contenders, storage }) {
  const versionOf = (folder) => (name) =>
    `${name} ${JSON.parse(readFileSync(join(folder, 'node_modules', name, 'package.json'), 'utf8')).version}`;
  const packages = [
    ...['knex', 'pg', 'mysql2', 'better-sqlite3', 'immutable'].map(versionOf(join(__dirname, '..'))),
    ...unique(contenders.flatMap((name) => CONTENDERS[name].needs ?? [])).map(versionOf(__dirname)),
  ];
  const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  const lines = [`${machine}, ${process.platform}, Node ${process.versions.node}`, ...servers, packages.join(', ')];
  if (storage) lines.push('AsyncLocalStorage was on throughout');
  return ['### Measured on', lines.map((line) => `- ${line}`).join('\n')];
}

function report(run) {
  return [
    ...overview(run.times),
    ...details(run.times, run.contenders),
    ...memory(run.memory, run.contenders),
    ...growth(run.growth),
    ...table(
      'Starting',
      ['What', 'Time'],
      [...run.startup].map(([title, rounds]) => [title, duration(rounds)]),
    ),
    ...setting(run),
  ].join('\n\n');
}

function profileReport(title, lines, times) {
  const rows = lines.map(({ label, share }) => [`${(share * 100).toFixed(1)}%`, `\`${label}\``]);
  return table(`${title}: ${duration(times)} a call, while profiled`, ['Own time', 'Function'], rows).join('\n\n');
}

module.exports = { report, profileReport };
