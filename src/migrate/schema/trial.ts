import { randomBytes } from 'node:crypto';
import type { Session } from '../../connection/session';
import { ddlOn, type Planner, type Shape } from '../../dialect/ddl';
import { migrationsOn } from '../../dialect/migrations';
import type { TableStructure } from '../../dialect/structure';
import { UsageError } from '../../errors';
import type { Tried } from './align';
import { readStructure } from './read';

const UNDO = new Error('The trial is over.');

/** Learns how the database spells a declared table's types and SQL, by making an empty one and reading it back. */
export async function tryOut(
  session: Session,
  planner: Planner,
  declared: TableStructure,
  { unsupported }: TableStructure,
): Promise<Tried> {
  const name = `klein_trial_${randomBytes(4).toString('hex')}`;
  const indexes = declared.indexes.map((index, place) => ({ ...index, name: `${name}_i${place}` }));
  const checks = declared.checks.map(({ sql }, place) => ({ sql, name: `${name}_c${place}` }));
  const table: Shape = {
    name,
    columns: declared.columns.map((column) => ({ ...column, autoIncrement: undefined })),
    indexes: indexes.filter(({ where }) => where),
    checks,
    foreignKeys: [],
    unsupported,
  };
  const made = await readBack(session, name, planner.trial(planner.shapeOf(table, undefined, []))).catch(
    (cause: Error) => {
      const reason = cause.message.slice(cause.message.lastIndexOf(' - ') + 1).replace(/^- /, '');
      throw new UsageError(
        `The declaration of ${declared.name} could not be tried out on an empty table: ${reason.replaceAll(name, declared.name)}. ` +
          'Check its types and SQL, and that this user may create tables.',
        { cause },
      );
    },
  );
  return {
    columns: made.columns,
    wheres: indexes.map((index) => made.indexes.find((each) => each.name === index.name)?.where),
    checks: checks.map((check) => made.checks.find((each) => each.name === check.name)?.sql),
    displaced: made.checks.filter((each) => !checks.some((check) => check.name === each.name)).map(({ sql }) => sql),
  };
}

async function readBack(session: Session, name: string, statements: readonly string[]): Promise<TableStructure> {
  const { dialect } = session.database;
  let made: TableStructure | undefined;
  const make = async (on: Session): Promise<void> => {
    for (const sql of statements) await on.knex.raw(ddlOn(dialect).forKnex(sql));
    [made] = await readStructure(on, [name]);
  };
  if (migrationsOn(dialect).hasTransactionalDdl) {
    await session
      .atomically((inside) => make(inside).then(() => Promise.reject(UNDO)))
      .catch((error: unknown) => (error === UNDO ? undefined : Promise.reject(error)));
  } else {
    await make(session).finally(() => session.knex.raw(`drop table if exists ${name}`));
  }
  return made!;
}
