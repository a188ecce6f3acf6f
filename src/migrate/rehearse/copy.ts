import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openDatabase, type Database } from '../../connection/database';
import type { Sql } from '../../dialect/dialect';
import type { Copying } from '../../dialect/rehearsing';
import { keyword, splitStatements } from '../../dialect/statements';
import { UsageError } from '../../errors';
import type { Target } from '../target';
import { purposeOf } from './purpose';
import type { Stage } from './stage';

/** A private copy of a database that is a file, on which migrations really run. */
export async function copyStage({ database: real, isAbsent }: Target, copying: Copying): Promise<Stage> {
  const folder = mkdtempSync(join(tmpdir(), 'klein-rehearsal-'));
  const path = join(folder, 'copy');
  let database: Database | undefined;
  const close = async (): Promise<void> => {
    await database?.close();
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    if (!isAbsent) await real.session().withConnection((connection) => copying.copy(connection, path));
    const copy = (database = openDatabase(copying.configAt(real.knex, path)));
    const stage = { database, recording: undefined as Stage['recording'], isFaithful: true, close };
    if (await copying.isolate((statement) => copy.session().run(statement))) stage.isFaithful = false;
    // The event comes before the statement is sent, which a throw prevents.
    copy.knex.on('query', ({ sql, bindings = [] }: Sql) => {
      const statements = splitStatements(sql, copy.dialect);
      const { recording } = stage;
      if (recording?.isPlainSql || purposeOf(statements) === 'write') recording?.statements.push({ sql, bindings });
      if (!statements.some(({ tokens }) => copying.escapes(tokens.map(keyword)))) return;
      stage.isFaithful = false;
      throw new UsageError('It uses another file, of which there is no copy', { code: 'NOT_REHEARSED' });
    });
    return stage;
  } catch (error) {
    await close();
    throw error;
  }
}
