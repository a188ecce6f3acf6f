import { servers } from '../support/databases';
import { useBuild, useProject } from '../support/project';
import { ids, makeUsers, usePlaces } from './support';

const places = usePlaces();
const [cold] = usePlaces(servers.slice(0, 1));
const project = useProject();
const build = useBuild(project);

/** Moves rows two at a time, and kills itself when it is about to send the last of a series of statements. */
const RUN = `
  const [method, url, to, ...series] = process.argv.slice(2);
  const [near, far] = [url, to].map((each) => require('klein').create().connect(each));
  const watch = ({ sql }) => {
    if (new RegExp(series[0], 'i').test(sql.replace(/["\`]/g, ''))) series.shift();
    if (series.length === 0) process.kill(process.pid, 'SIGKILL');
  };
  for (const { knex } of [near, far]) knex.on('query', watch);
  near.model('users', { softDelete: true })[method]({ to: far, chunkSize: 2 }).finally(() => process.exit(1));`;

const [COPY, DELETE] = ['^insert into _users .*name', '^delete from users'];

describe.each(places.map((db, at) => ({ db, name: db.name, far: places[at + 1] ?? cold })))(
  'on $name',
  ({ db, far }) => {
    const killed = async (method: string, to: { url: string }, ...series: string[]) => {
      const { child, done } = build.nodeCached(['run.js', method, db.url, to.url, ...series]);
      expect([(await done).err, child.signalCode]).toEqual(['', 'SIGKILL']);
    };
    const both = async (archive = far) => [await ids(db, 'users'), await ids(archive, '_users')];
    beforeEach(() => {
      build.install();
      project.write({ 'run.js': RUN });
    });

    it('loses and doubles no row when killed after the copy, after verifying and in the delete', async () => {
      const Users = await makeUsers(db, 8);
      await killed('archive', far, COPY, '^commit', '^select');
      expect(await both()).toEqual([
        [1, 2, 3, 4, 5, 6, 7, 8],
        [1, 2],
      ]);
      await Users.restore({ id: 1 });

      await killed('archive', far, COPY, '^delete from klein_archive_journal');
      expect(await both()).toEqual([
        [1, 2, 3, 4, 5, 6, 7, 8],
        [2, 3],
      ]);
      await db.knex('users').where({ id: 2 }).update({ name: 'Edited' });

      await killed('archive', far, DELETE, DELETE, '^commit');
      expect(await both()).toEqual([
        [1, 4, 5, 6, 7, 8],
        [2, 3, 4, 5],
      ]);
      await db.knex('users').insert({ id: 3, name: 'Another' });

      expect((await Users.archive({ to: far.url })).moved).toBe(4);
      expect(await both()).toEqual([
        [1, 3, 8],
        [2, 3, 4, 5, 6, 7],
      ]);
      expect(await far.knex('_users').where('id', '<', 4).orderBy('id').pluck('name')).toEqual(['Edited', 'User 3']);
      expect(await db.knex('klein_archive_journal')).toEqual([]);
    });

    it('unarchives each row once when killed between the two commits', async () => {
      const Users = await makeUsers(db);
      await Users.archive({ to: far.url });
      await killed('unarchive', far, '^delete from _users');
      expect(await both()).toEqual([
        [3, 4, 5],
        [1, 2, 3, 4],
      ]);
      expect((await Users.unarchive({ to: far.url })).moved).toBe(2);
      expect(await both()).toEqual([[1, 2, 3, 4, 5], []]);
    });

    it('moves whole chunks or nothing when killed within one database', async () => {
      const Users = await makeUsers(db);
      await killed('archive', db, DELETE, DELETE, '^commit');
      expect(await both(db)).toEqual([
        [3, 4, 5],
        [1, 2],
      ]);
      await Users.archive();
      expect(await both(db)).toEqual([[5], [1, 2, 3, 4]]);
    });
  },
);
