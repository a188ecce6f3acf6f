import { text } from '../fragments';
import type { SeedingDialect } from '../seeding';

export const seeding: SeedingDialect = {
  valuesKeyword: 'values',
  joinsInserts: false,
  // A failure ends the transaction, and the pragma with it.
  async insertTogether(run, inserts) {
    await run(text('pragma defer_foreign_keys = on'));
    for (const insert of inserts) await run(insert);
    await run(text('pragma defer_foreign_keys = off'));
  },
};
