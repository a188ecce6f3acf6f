import { knex } from 'knex';
import klein from '../../src';
import type { Server } from './databases';
import type { Project } from './project';
import { schemaName } from './tenants';

export function serverUrl({ id }: Server) {
  return (id === 'postgres' ? process.env.KLEIN_TEST_PG_URL : process.env.KLEIN_TEST_MYSQL_URL)!;
}

/** Runs a statement on the server, outside any test's database. */
export async function onServer(server: Server, sql: string, ...bindings: string[]) {
  const admin = knex({ client: server.id === 'postgres' ? 'pg' : 'mysql2', connection: serverUrl(server) });
  await admin
    .raw(
      sql,
      bindings.map((name) => name.replaceAll('?', '\\?')),
    )
    .finally(() => admin.destroy());
}

/** A database that does not exist yet. If the test makes it, it is dropped afterwards. */
export function unmade(project: Project, server: Server, label = 'db') {
  const name = schemaName(label);
  const url =
    server.id === 'sqlite'
      ? `sqlite:${project.path(`db/${name}.sqlite3`)}`
      : Object.assign(new URL(serverUrl(server)), { pathname: `/${name}` }).href;
  const force = server.id === 'postgres' ? 'with (force)' : '';
  if (server.id !== 'sqlite') project.afterwards(() => onServer(server, `drop database if exists ?? ${force}`, name));
  return {
    name,
    url,
    /** Gives `work` a connection of its own. */
    async ask<T>(work: (knex: klein.Klein['knex']) => PromiseLike<T>): Promise<T> {
      const Klein = klein.create().connect(url);
      return Promise.resolve(work(Klein.knex)).finally(() => Klein.disconnect());
    },
  };
}
