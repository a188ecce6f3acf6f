// Streams one million rows under a 150 MB heap: node scripts/bench-stream.js DATABASE_URL
// It makes and drops the tables bench_owners and bench_rows. Run `npm run build` first.
const { execFileSync } = require('node:child_process');
const Klein = require('..');

const ROWS = 1_000_000;
const OWNERS = 1000;
const [url, chosen] = process.argv.slice(2);

const Rows = Klein.model('bench_rows', { relations: { owner: { belongsTo: 'owner', table: 'bench_owners' } } });

const cases = {
  plain: () => read(Rows),
  include: () => read(Rows.include('owner')),
  transaction: () => Klein.atomic(() => read(Rows)),
};

async function read(query) {
  const start = performance.now();
  let [count, heap, first] = [0, 0, 0];
  for await (const record of query.stream()) {
    first ||= performance.now() - start;
    if (record.get('name') && ++count % 1000 === 0) heap = Math.max(heap, process.memoryUsage().heapUsed);
  }
  if (count !== ROWS) throw new Error(`The stream gave ${count} rows.`);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const memory = `heap ${Math.round(heap / 2 ** 20)} MB, resident ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`;
  console.log(`${chosen}: ${seconds} s, first row after ${Math.round(first)} ms, ${memory}`);
}

async function withTable(name, define, work) {
  await Klein.knex.schema.createTable(name, define);
  await work().finally(() => Klein.knex.schema.dropTable(name));
}

function columns(table) {
  table.increments();
  table.string('name');
  table.integer('ownerId');
  table.decimal('price', 10, 2);
  table.boolean('isPaid');
  table.datetime('paidAt', { precision: 3 });
}

async function measure() {
  const owners = Array.from({ length: OWNERS }, (_, i) => ({
    name: `The name of owner number ${i}`,
    ownerId: i + 1,
    price: i / 4,
    isPaid: i % 2 === 0,
    paidAt: new Date(1.7e12 + i),
  }));
  await Klein.model('bench_owners').create(owners);
  const fields = Object.keys(owners[0]);
  await Klein.knex.raw('insert into bench_rows (??) select ?? from bench_owners a cross join bench_owners b', [
    fields,
    fields.map((field) => `a.${field}`),
  ]);
  // Each in a process of its own, which dies if it outgrows the heap.
  for (const name of Object.keys(cases)) {
    execFileSync(process.execPath, ['--max-old-space-size=150', __filename, url, name], { stdio: 'inherit' });
  }
}

async function main() {
  if (!url) throw new Error('Give the URL of a database: node scripts/bench-stream.js sqlite:bench.sqlite3');
  Klein.connect(url);
  await (chosen
    ? cases[chosen]()
    : withTable('bench_owners', columns, () => withTable('bench_rows', columns, measure)));
}

main()
  .catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  })
  .finally(() => Klein.disconnect());
