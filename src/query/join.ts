import type { Sql } from '../dialect/dialect';
import { quoted, UsageError } from '../errors';
import { isSequence } from '../record/plain';
import { compileCondition } from './compile-condition';
import type { Join, JoinedTable } from './description';
import { operandOf } from './keys';
import { join, sql, text } from './sql';
import { qualifierOf, type Subject } from './subject';

const MOST_JOINS = 20;

/** Adds the joins for the arguments of `join`, and for each relation on the way. */
export function withJoins(joins: readonly Join[], given: readonly unknown[]): Join[] {
  const paths = given.flatMap((each) => (isSequence(each) ? [...each] : [each]));
  const all = new Set(joins.map(({ path }) => path));
  if (paths.length === 0) throw new UsageError('join() was given no relation.');
  for (const path of paths) {
    if (typeof path !== 'string') {
      throw new UsageError(`join() takes the names of relations, not ${typeof path}. For SQL, use modify().`);
    }
    const names = path.split('.', MOST_JOINS + 1);
    names.forEach((_, index) => all.add(names.slice(0, index + 1).join('.')));
    if (all.size > MOST_JOINS) throw new UsageError(`A query may join at most ${MOST_JOINS} relations.`);
  }
  return [...all].map((path) => ({ path }));
}

export function aliasOf(path: string): string {
  return path.replaceAll('.', '_');
}

export function parentOf(joins: readonly Join[], { path }: Join): Join | undefined {
  return joins.findLast((other) => path.startsWith(`${other.path}.`));
}

/** The table at the end of a join. */
export function joinedSubject(root: Subject, joins: readonly Join[], last: Join | undefined): Subject {
  if (!last) return root;
  if (last.tables) return last.tables.reduce(stepInto, joinedSubject(root, joins, parentOf(joins, last)));
  if (root.purpose === 'show') {
    const qualifier = root.database.names.columnSql(aliasOf(last.path));
    return { ...root, tableName: last.path, table: undefined, qualifier };
  }
  throw new UsageError(
    `join(${quoted(last.path)}) has to read the schema first, so it cannot be used here, or with query().`,
  );
}

function stepInto(outer: Subject, { table, alias }: JoinedTable): Subject {
  return { ...outer, tableName: table.name, table, qualifier: alias, open: false, outer };
}

/** Left joins, so that a row stays when it has nothing to join. */
export function compileJoins(root: Subject, joins: readonly Join[]): Sql[] {
  return joins.map((each) => {
    if (!each.tables) return text(`left join ${joinedSubject(root, joins, each).qualifier} on …`);
    let subject = joinedSubject(root, joins, parentOf(joins, each));
    const steps = each.tables.map((joined) => {
      const { dialect } = root.database;
      const near = qualifierOf(subject);
      subject = stepInto(subject, joined);
      const links = joined.to.map(
        (column, i) =>
          `${operandOf(dialect, column, joined.alias).sql} = ${operandOf(dialect, joined.from[i], near).sql}`,
      );
      const on = join([...links, ...joined.where.map((condition) => compileCondition(subject, condition))], ' and ');
      return { source: `${joined.table.sql} as ${joined.alias}`, on };
    });
    if (alwaysArrives(each.tables))
      return join(
        steps.map(({ source, on }) => sql`left join ${source} on ${on}`),
        ' ',
      );
    // In parentheses, or a row on the way that leads nowhere would add a row of nulls.
    const [first, ...rest] = steps;
    const inner = rest.map(({ source, on }) => sql`join ${source} on ${on}`);
    return sql`left join (${first.source} ${join(inner, ' ')}) on ${first.on}`;
  });
}

/** Whether each row of the first table is sure to lead to a row of the last. */
function alwaysArrives(tables: readonly JoinedTable[]): boolean {
  return tables.slice(1).every(({ table, from, where }, index) => {
    const names = from.map(({ name }) => name).join();
    const isForeignKey = tables[index].table.info.foreignKeys.some(
      (key) => key.table === table.info.name && key.columns.join() === names,
    );
    return isForeignKey && where.length === 0 && !from.some(({ nullable }) => nullable);
  });
}
