import { op, UniqueViolationError } from '../../src';
import { resource } from '../../src/http';
import { onEachDatabase, type Schema } from '../support/suite';
import { dropSchema, schemaName } from '../support/tenants';
import { ALL, send } from './send';

const schema: Schema = {
  projects(table) {
    table.integer('id').primary();
    table.integer('ownerId');
  },
  tasks(table) {
    table.increments('id');
    table.integer('ownerId');
    table.integer('projectId').references('projects.id');
    table.string('title');
    table.integer('size');
  },
};

onEachDatabase({ schema }, (db) => {
  let mine, theirs;
  const onError = jest.fn();
  const serve = (options = {}, definition = {}) =>
    resource(db.Klein.model('tasks', definition), {
      authorize: () => true,
      actions: ALL,
      scope: () => ({ ownerId: 1 }),
      onError,
      ...options,
    });
  const rows = () => db.knex('tasks').orderBy('id');
  /** The statuses of requests that must change nothing. */
  const refusals = async (handler, ...requests: [line: string, body?: object][]) => {
    const [before, statuses] = [await rows(), []];
    for (const [line, body] of requests) statuses.push((await send(handler, line, body)).status);
    expect(await rows()).toEqual(before);
    return statuses;
  };

  beforeEach(async () => {
    await db.knex('projects').insert([1, 2].map((id) => ({ id, ownerId: id })));
    await db.knex('tasks').insert([1, 2].map((id) => ({ ownerId: id, projectId: id, title: `t${id}`, size: 1 })));
    [mine, theirs] = (await rows()).map(({ id }) => `/tasks/${id}`);
  });

  test('answers for a row outside the scope as for a missing one', async () => {
    const tasks = serve();
    for (const [method, body] of [['GET'], ['PATCH', { title: 'x' }], ['DELETE']] as const) {
      const [outside, missing] = [
        await send(tasks, `${method} ${theirs}`, body),
        await send(tasks, `${method} /tasks/0`, body),
      ];
      expect([outside.status, outside.text]).toEqual([404, missing.text]);
    }
    expect(await db.knex('tasks').orderBy('id').pluck('title')).toEqual(['t1', 't2']);
  });

  test('is not widened by an or, on either side', async () => {
    const tasks = serve({ scope: () => db.Klein.model('tasks').where({ ownerId: 1 }).orWhere({ ownerId: 3 }) });
    const { data } = await send(tasks, 'POST /tasks/-/query', { filter: { $or: [{ ownerId: 2 }, { size: 1 }] } });
    expect(data.map(({ title }) => title)).toEqual(['t1']);
    expect(await refusals(tasks, [`DELETE ${theirs}`])).toEqual([404]);
  });

  test("does not blame a request for a fault in a relation's scope", async () => {
    db.Klein.model('projects', {});
    const faults = [
      [{ onwerId: 1 }, 'Did you mean "ownerId"?'],
      [{ ownerId: { id: 1 } }, 'The scope of "project" gave an object or an array for "ownerId"'],
    ] as const;
    for (const [conditions, message] of faults) {
      const tasks = serve({ allow: { project: () => conditions } });
      for (const query of ['filter[project.id]=1', 'include=project']) {
        onError.mockClear();
        expect((await send(tasks, `GET /tasks?${query}`)).status).toBe(500);
        expect(onError.mock.lastCall[0].message).toContain(message);
      }
      const moving = serve({ parents: { project: () => conditions } });
      expect(await refusals(moving, [`PATCH ${mine}`, { projectId: 2 }])).toEqual([500]);
    }
  });

  test('fails closed when it says nothing, or more than which rows', async () => {
    const Tasks = db.Klein.model('tasks');
    const empty = [undefined, null, false, 1, {}, [], { ownerId: undefined }, op.and(), op.or({}, { size: 5 }), Tasks];
    const unfit = [{ ownerId: { id: 1 } }, { ownerId: [1] }, db.Klein.model('projects').where({ id: 1 })];
    for (const given of [...empty, ...unfit, Tasks.where({ size: 1 }).limit(1)]) {
      const tasks = serve({ scope: () => given });
      expect(await refusals(tasks, ['GET /tasks'], [`DELETE ${theirs}`])).toEqual([500, 500]);
    }
    expect((await send(serve({ scope: () => true }), 'GET /tasks')).data).toHaveLength(2);
  });

  test('holds to the query that stands for the model', async () => {
    const tasks = resource(db.Klein.model('tasks').where({ ownerId: 1 }), { authorize: () => true, actions: ALL });
    expect((await send(tasks, 'POST /tasks', {})).data.ownerId).toBe(1);
    expect(await refusals(tasks, [`DELETE ${theirs}`])).toEqual([404]);
  });

  test('gives a new row its values, even hidden ones, and takes no others', async () => {
    expect((await send(serve(), 'POST /tasks', { ownerId: '1' })).data.ownerId).toBe(1);
    expect((await send(serve({}, { hidden: ['ownerId'] }), 'POST /tasks', { title: 'new' })).status).toBe(201);
    expect(await db.knex('tasks').where({ title: 'new' }).pluck('ownerId')).toEqual([1]);
    expect(
      await refusals(
        serve(),
        ['POST /tasks', { ownerId: 2 }],
        [`PATCH ${mine}`, { ownerId: 2 }],
        [`PATCH ${mine}`, { ownerId: null }],
      ),
    ).toEqual([403, 403, 403]);
  });

  test('undoes a write that leaves a range, before afterCommit', async () => {
    const afterCommit = jest.fn();
    const tasks = serve({ scope: () => ({ size: op.lt(5) }) }, { hooks: { afterCommit } });
    expect(
      await refusals(tasks, ['POST /tasks', { size: 5 }], ['POST /tasks', {}], [`PATCH ${mine}`, { size: 5 }]),
    ).toEqual([403, 403, 403]);
    expect(afterCommit).not.toHaveBeenCalled();
    expect((await send(tasks, `PATCH ${mine}`, { size: 4 })).status).toBe(200);
  });

  test('undoes a write that a hook moves out', async () => {
    const afterSave = (task) =>
      db.Klein.model('tasks')
        .where({ id: task.get('id') })
        .update({ ownerId: 2 });
    for (const hooks of [{ beforeSave: (task) => task.set('ownerId', 2) }, { afterSave }]) {
      expect(await refusals(serve({}, { hooks }), ['POST /tasks', {}], [`PATCH ${mine}`, { size: 2 }])).toEqual([
        403, 403,
      ]);
    }
  });

  test('holds through a relation', async () => {
    const scope = () => db.Klein.model('tasks').whereHas('project', { ownerId: 1 });
    const tasks = serve({ scope, parents: { project: true } });
    expect(
      await refusals(
        tasks,
        ['POST /tasks', { projectId: 2 }],
        [`PATCH ${mine}`, { projectId: 2 }],
        [`PATCH ${theirs}`, { projectId: 1 }],
      ),
    ).toEqual([403, 403, 404]);
    expect((await send(tasks, 'POST /tasks', { projectId: 1 })).status).toBe(201);
    expect((await send(tasks, `PATCH ${mine}`, { size: 2 })).status).toBe(200);
  });

  test("keeps a foreign key from another's parent, which looks like a missing one", async () => {
    const parents = { project: () => ({ ownerId: 1 }) };
    const tasks = serve({ parents });
    for (const line of ['POST /tasks', `PATCH ${mine}`]) {
      const [other, missing] = [await send(tasks, line, { projectId: 2 }), await send(tasks, line, { projectId: 9 })];
      expect([other.body.details, other.text]).toEqual([{ projectId: ['does not exist'] }, missing.text]);
    }
    expect((await send(tasks, `PATCH ${mine}`, { projectId: null })).status).toBe(200);
    expect((await send(tasks, 'POST /tasks', { projectId: 1 })).status).toBe(201);
    const hooked = serve({ parents }, { hooks: { beforeSave: (task) => task.set('projectId', 2) } });
    expect(await refusals(hooked, ['POST /tasks', { projectId: 1 }])).toEqual([422]);
    expect(await refusals(serve({ parents: { projects: parents.project } }), ['POST /tasks', {}])).toEqual([500]);
  });

  test('lets a body point a foreign key only where "parents" says, and tells the developer so', async () => {
    const pointing: [string, object][] = [
      ['POST /tasks', { projectId: 2 }],
      [`PATCH ${mine}`, { projectId: 2 }],
    ];
    expect(await refusals(serve(), ...pointing)).toEqual([500, 500]);
    expect(onError.mock.lastCall[0].message).toContain('parents: { project: true }');
    const unconstrained = serve({}, { relations: { model: { belongsTo: 'projects', foreignKey: 'size' } } });
    expect(await refusals(unconstrained, [`PATCH ${mine}`, { size: 2 }])).toEqual([500]);
    expect(onError.mock.lastCall[0].message).toContain('parents: { model: true }');

    for (const projectId of ['1', null]) expect((await send(serve(), `PATCH ${mine}`, { projectId })).status).toBe(200);
    for (const options of [
      { parents: { project: true } },
      { scope: () => true },
      { scope: () => ({ projectId: 2 }) },
    ]) {
      expect((await send(serve(options), ...pointing[0])).status).toBe(201);
    }
  });

  test("does not name another model's hidden field when a hook's write fails", async () => {
    db.Klein.model('projects', { hidden: ['inviteCode'] });
    const afterSave = () => Promise.reject(new UniqueViolationError('Taken.', { columns: ['inviteCode'] }));
    const { status, text } = await send(serve({}, { hooks: { afterSave } }), 'POST /tasks', {});
    expect([status, text.includes('inviteCode')]).toEqual([409, false]);
  });

  test('changes no row outside it that has the same key', async () => {
    const tasks = serve({}, { primaryKey: 'size' });
    expect(await refusals(tasks, ['PATCH /tasks/1', { title: 'x' }], ['DELETE /tasks/1'])).toEqual([500, 500]);
    expect(onError.mock.lastCall[0].message).toMatch(/Several rows/);
    await db.knex('tasks').where({ ownerId: 2 }).update({ size: 2 });
    expect((await send(tasks, 'PATCH /tasks/1', { title: 'x' })).status).toBe(200);
  });

  test('does not write to a row that left the scope while the request waited', async () => {
    let allow;
    const allowed = new Promise((resolve) => (allow = resolve));
    const tasks = serve({ authorize: () => (allow(), true) });
    await send(serve(), `GET ${mine}`);
    const handover = await db.knex.transaction();
    await handover('tasks').where({ ownerId: 1 }).update({ ownerId: 2 });
    const answer = send(tasks, `PATCH ${mine}`, { title: 'late' });
    await allowed;
    // SQLite has no row locks, and its writers wait by blocking.
    if (db.id !== 'sqlite') await new Promise((resolve) => setTimeout(resolve, 50));
    await handover.commit();
    expect((await answer).status).toBe(404);
  });

  if (db.id === 'sqlite') return;

  test("runs in a tenant's schema", async () => {
    const tenant = schemaName('http');
    await db.knex.raw('create schema ??', [tenant]);
    try {
      await db.knex.schema.withSchema(tenant).createTable('tasks', (table) => {
        table.increments('id');
        table.string('label');
      });
      const tasks = serve({ scope: () => db.Klein.model('tasks').inSchema(tenant) });
      expect(await refusals(tasks, ['POST /tasks', { label: 'a' }], ['PATCH /tasks/1', { label: 'b' }])).toEqual([
        201, 200,
      ]);
      expect((await send(tasks, 'GET /tasks')).data).toEqual([{ id: 1, label: 'b' }]);
    } finally {
      await dropSchema(db.knex, tenant);
    }
  });
});
