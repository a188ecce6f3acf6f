import { knex } from 'knex';
import { servers, type Server } from './databases';

const WIPE = `do $$ declare name text; begin
  perform pg_terminate_backend(pid) from pg_stat_activity
    where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid();
  for name in select nspname from pg_namespace where nspname !~ '^(pg_|information_schema$)' loop
    execute format('drop schema %I cascade', name);
  end loop;
  create schema public;
end $$`;

/** The servers, for a suite whose tests change nothing outside schemas. PostgreSQL empties a database sooner than it makes one. */
export function reusedServers(): Server[] {
  return servers.map((server) => (server.id === 'postgres' ? reusing(server) : server));
}

function reusing(server: Server): Server {
  const spare: Awaited<ReturnType<Server['createDatabase']>>[] = [];
  afterAll(() => Promise.all(spare.map(({ drop }) => drop())));
  return {
    ...server,
    async createDatabase() {
      const database = spare.pop() ?? (await server.createDatabase());
      const drop = async () => {
        spare.push(database);
        const admin = knex({ client: 'pg', connection: database.url });
        await admin.raw(WIPE).finally(() => admin.destroy());
      };
      return { url: database.url, drop };
    },
  };
}
