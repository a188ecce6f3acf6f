import type { Knex } from 'knex';
import { useBuild, useProject } from '../support/project';

/** Declares the test that several deploys may migrate through one address at once. */
export function testMigrations(target: () => { url: string; knex: Knex }) {
  describe('db migrate', () => {
    const project = useProject();
    const build = useBuild(project);

    test('runs each migration once from four processes', async () => {
      const { url, knex } = target();
      const names = [
        project.tableMigration('steps'),
        project.migration(
          `await knex('steps').insert({ name: 'once' }); await new Promise((r) => setTimeout(r, 2000));`,
        ),
      ];
      const runs = Array.from({ length: 4 }, () => build.start('db migrate', { DATABASE_URL: url }).done);
      for (const ran of await Promise.all(runs)) expect(ran).toMatchObject({ code: 0 });
      expect(await knex('steps').pluck('name')).toEqual(['once']);
      expect(await knex('schema_migrations').orderBy('id').pluck('name')).toEqual(names);
      const checked = await build.start('db status --check', { DATABASE_URL: url }).done;
      expect(checked).toMatchObject({ code: 0, out: expect.stringContaining('2 applied') });
    });
  });
}
