import type { Run } from '../dialect';
import { bound, sql, text } from '../fragments';
import type { SeedingDialect } from '../seeding';

export const seeding: SeedingDialect = {
  valuesKeyword: 'values',
  joinsInserts: false,
  async keepingIds(run, work) {
    const mode = String((await run(text('select @@session.sql_mode'))).rows[0][0]);
    const set = (value: string): Promise<unknown> => run(sql`set session sql_mode = ${bound(value)}`);
    await set([mode, 'NO_AUTO_VALUE_ON_ZERO'].filter(Boolean).join());
    return followedBy(work, () => set(mode));
  },
  // Keys are checked row by row.
  async insertTogether(run, inserts) {
    await checkKeys(run, false);
    await followedBy(
      async () => {
        for (const insert of inserts) await run(insert);
      },
      () => checkKeys(run, true),
    );
  },
};

function checkKeys(run: Run, isOn: boolean): Promise<unknown> {
  return run(text(`set session foreign_key_checks = ${Number(isOn)}`));
}

/** As `finally`, but the error of `work` is not lost to that of a connection which it has ended. */
async function followedBy<T>(work: () => Promise<T>, restore: () => Promise<unknown>): Promise<T> {
  const result = await work().catch(async (error: unknown) => {
    await restore().catch(() => undefined);
    throw error;
  });
  await restore();
  return result;
}
