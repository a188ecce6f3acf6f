import { useBuild, useProject, withEachDatabase } from '../support/project';
import { changeGraph, graphModels, loadGraph, newGraph } from './support/graph';
import { graphSchema, snapshot } from './support/state';

const project = useProject();
const build = useBuild(project);

/** Saves a changed graph, and dies just before it would send the nth statement that matches. */
const program = `
  const Klein = require('klein/auto');
  const { changeGraph, graphModels, loadGraph } = require(${JSON.stringify(require.resolve('./support/graph'))});
  const { Users } = graphModels(Klein);
  const pattern = new RegExp(process.argv[2], 'i');
  let remaining = Number(process.argv[3]);
  loadGraph(Users, 'Ada').then((ada) => {
    Klein.knex.on('query', ({ sql }) => pattern.test(sql) && --remaining === 0 && process.kill(process.pid, 'SIGKILL'));
    return Users.save(changeGraph(ada));
  });
`;

withEachDatabase(project, (db) => {
  test('a process that is killed in mid-save leaves the database as it was, and no lock', async () => {
    for (const [name, define] of Object.entries(graphSchema)) {
      await db.knex.schema.createTable(name, (table) => define(table, db.knex));
    }
    const { Users } = graphModels(db.Klein);
    await Users.create(newGraph('Ada'));
    const before = await snapshot(db.knex);
    build.install();
    project.write({ 'save.js': program });

    for (const moment of [
      ['^(insert|update|delete)', '2'],
      ['^(insert|update|delete)', '7'],
      ['^commit', '1'],
    ]) {
      const { child, done } = build.nodeCached(['save.js', ...moment]);
      expect(await done).toEqual({ code: null, out: '', err: '' });
      expect(child.signalCode).toBe('SIGKILL');
      expect({ moment, ...(await snapshot(db.knex)) }).toEqual({ moment, ...before });
    }

    await Users.save(changeGraph(await loadGraph(Users, 'Ada')));
    expect(await db.knex('users').pluck('email')).toEqual(['changed@example.com']);
  });
});
