import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { servers } from '../support/databases';
import { onEachDatabase } from '../support/suite';

function start(variables: Record<string, string>) {
  const env = { ...process.env, NODE_ENV: undefined, FORCE_COLOR: undefined, ...variables };
  return spawnSync(process.execPath, [join(__dirname, '../../examples/blog/start.js')], { env, encoding: 'utf8' });
}

const REPORT = `Saved Ada and her 2 posts.

Publishing "Bernoulli numbers" changes { published: [ false, true ] }

Published posts:
[
  {
    title: 'Bernoulli numbers',
    published: true,
    author: { name: 'Ada' },
    tags: [ { name: 'engines' } ],
    comments: []
  },
  {
    title: 'Notes on the Analytical Engine',
    published: true,
    author: { name: 'Ada' },
    tags: [ { name: 'engines' } ],
    comments: [ { body: 'Splendid.' } ]
  }
]
`;

onEachDatabase({}, (db) => {
  test('the blog migrates, saves and prints, and a second run ends the same', async () => {
    for (const isFirst of [true, false]) {
      const { status, stdout, stderr } = start({ DATABASE_URL: db.url });
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      expect(stdout.includes('create-blog')).toBe(isFirst);
      expect(stdout.slice(stdout.indexOf('Saved'))).toBe(REPORT);
      const counts = await Promise.all(['authors', 'posts', 'comments', 'tags', 'posts_tags'].map(db.count));
      expect(counts).toEqual([1, 2, 1, 1, 2]);
    }
    expect(await db.knex.schema.hasTable('schema_migrations')).toBe(false);
  });
});

test('the blog leaves TEST_DATABASE_URL alone', async () => {
  const [main, other] = [await servers[0].createDatabase(), await servers[0].createDatabase()];
  const { status, stdout } = start({ DATABASE_URL: main.url, TEST_DATABASE_URL: other.url });
  await Promise.all([main.drop(), other.drop()]);
  expect([status, stdout.includes(main.url), stdout.includes(other.url)]).toEqual([0, true, false]);
});

test('the blog stops at a database that it cannot migrate', () => {
  const { status, stdout, stderr } = start({ DATABASE_URL: 'not a URL' });
  expect([status, stdout]).toEqual([1, '']);
  // The program would say it a second time, had it been started.
  expect(stderr.match(/The database URL is not/g)).toHaveLength(1);
});
