import type { TableStructure } from '../../../src/dialect/structure';
import { migrate, rollback } from '../../../src/migrate';
import { migrationFile } from '../../../src/migrate/generate/migration-file';
import { writeFiles } from '../../../src/migrate/generate/write-files';
import { readSettings } from '../../../src/migrate/settings';
import { servers } from '../../support/databases';
import { useProject } from '../../support/project';
import { useDatabase } from './auto-support';
import { randomCase, type Side } from './random-schemas';

const SEEDS = Array.from({ length: Number(process.env.KLEIN_TEST_SCHEMAS ?? 3) }, (_, seed) => seed);

const project = useProject();

const sorted = (items: readonly object[]) => items.map((item) => JSON.stringify(item, Object.keys(item).sort())).sort();

/** Whatever the order of the columns, and, if it is asked, the names that nobody chose. */
function comparable(tables: TableStructure[], keepsNames: boolean) {
  const plain = (item: object) => (keepsNames ? item : { ...item, name: undefined });
  return tables.map(({ name, columns, primaryKey, indexes, foreignKeys, checks, unsupported }) => ({
    name,
    columns: sorted(columns.map((column) => (keepsNames ? column : { ...column, valuesCheck: undefined }))),
    primaryKey: primaryKey && plain(primaryKey),
    parts: [indexes, foreignKeys, checks].map((parts) => sorted(parts.map(plain))),
    unsupported,
  }));
}

describe.each(servers)('$name', (server) => {
  const db = useDatabase(server);
  const run = (sql: string, bindings: unknown[] = []) => db.database.session().run({ sql, bindings });
  const list = (names: string[]) => names.map(db.database.dialect.quote).join(', ');

  /** As text in which a number is the same at any scale, and an instant at any precision. */
  async function rowsOf({ survivors }: Side) {
    const textOf = (cell: unknown) => JSON.stringify(cell, (_, each) => (typeof each === 'bigint' ? `${each}` : each));
    const all: string[][][] = [];
    for (const { table, columns } of survivors) {
      const { rows } = await run(`select ${list(columns)} from ${list([table])} order by 1`);
      all.push(rows.map((row) => row.map((cell) => textOf(cell).replace(/^"|(\.0+)?"$/g, ''))));
    }
    return all;
  }

  test.each(SEEDS)('a generated migration takes random schema %i to another and back', async (seed) => {
    const { a, b, rows } = randomCase(seed, server.id);
    await db.become(b.models);
    const fresh = await db.structure();
    await db.clear();

    await db.become(a.models);
    for (const [table, records] of rows) {
      for (const record of records) {
        const [names, values] = [Object.keys(record), Object.values(record)];
        await run(`insert into ${list([table])} (${list(names)}) values (${names.map(() => '?')})`, values);
      }
    }
    const [before, data] = [await db.structure(), await rowsOf(a)];
    expect(data[0]).toHaveLength(3);

    const proposal = await db.propose(b.models);
    writeFiles([migrationFile(readSettings(), 'change', proposal ?? { up: [], down: [] })], false);
    await migrate({ url: db.url });
    expect(comparable(await db.structure(), false)).toEqual(comparable(fresh, false));
    expect(await rowsOf(b)).toEqual(data);
    expect((await db.propose(b.models))?.up).toBeUndefined();

    await rollback({ url: db.url });
    expect(comparable(await db.structure(), true)).toEqual(comparable(before, true));
    expect(await rowsOf(a)).toEqual(data);
    expect(project.files()).toHaveLength(1);
  });
});
