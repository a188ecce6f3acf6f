import type { Streamer } from '../streams';

let sequence = 0;

/** A cursor inside a transaction, which PgBouncer keeps on one server in any mode. */
export const streamPostgres: Streamer = async (connection, sql, bindings, { size, isShared, take, execute }) => {
  const run = async (text: string, values: readonly unknown[] = []) => execute(connection, text, values);
  const cursor = `klein_${++sequence}`;
  if (!isShared) await run('begin');
  try {
    await run(`declare ${cursor} no scroll cursor for ${sql}`, bindings);
    for (let more = true; more;) {
      const batch = await run(`fetch ${size} from ${cursor}`);
      more = (await take(batch)) && batch.rows.length === size;
    }
  } catch (error) {
    if (!isShared) await run('rollback').catch(() => undefined);
    throw error;
  }
  await run(isShared ? `close ${cursor}` : 'commit');
};
