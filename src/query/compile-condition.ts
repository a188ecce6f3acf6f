import type { Sql } from '../dialect/dialect';
import { ALWAYS, combine, complement, NEVER } from '../dialect/fragments';
import { quoted, UsageError } from '../errors';
import { compileColumnTest } from './compile-column';
import { compileJsonPath } from './compile-json';
import type { Condition, Exists, FieldCondition, Test } from './condition';
import { operandOf } from './keys';
import { build, compiledByKnex, expressionSql, join, sql, text } from './sql';
import { locate, qualifierOf, targetOf, type Subject } from './subject';

/** The result is safe to join to others with `and`. */
export function compileCondition(subject: Subject, condition: Condition): Sql {
  const { knex } = subject.database;
  switch (condition.kind) {
    case 'field':
      return compileField(subject, condition);
    case 'and':
      return combine('and', compileAll(subject, condition.conditions));
    case 'or':
      return combine('or', compileAll({ ...subject, isRowByRow: true }, condition.conditions));
    case 'not':
      // EXISTS is never null, and planners know NOT EXISTS.
      return ['exists', 'related'].includes(condition.condition.kind)
        ? sql`not ${compileCondition(subject, condition.condition)}`
        : complement(compileCondition({ ...subject, isRowByRow: true }, condition.condition));
    case 'expression':
      return sql`(${expressionSql(knex, condition.expression)})`;
    case 'callback': {
      const { sql, bindings } = compiledByKnex(() =>
        knex.queryBuilder().where((inner) => build(inner, condition.callback)),
      );
      const clause = sql.slice('select * where '.length);
      return clause ? { sql: clause, bindings } : condition.isAlternative ? NEVER : ALWAYS;
    }
    case 'compiled':
      return condition.compile(subject);
    case 'exists':
      return compileExists(subject, condition);
    case 'related':
      assertShown(subject, `whereHas(${quoted(condition.path)})`);
      return text(`exists (${subject.database.dialect.quote(condition.path)} …)`);
    case 'filter':
      assertShown(subject, 'filter()');
      return compileCondition(subject, condition.condition);
  }
}

function compileAll(subject: Subject, conditions: readonly Condition[]): Sql[] {
  return conditions.map((each) => compileCondition(subject, each));
}

function assertShown({ purpose }: Subject, call: string): void {
  if (purpose === 'show') return;
  throw new UsageError(`${call} has to read the schema first, so it cannot be used here, or with query().`);
}

function compileField(subject: Subject, { path, keys, test, fromText = false }: FieldCondition): Sql {
  const { table, tableName } = subject;
  const place = !keys && table && path.includes('.') ? locate(table, tableName, path) : undefined;
  const isJson = place?.column.type.kind === 'json';
  if (place && !isJson && place.keys.length > 0 && !subject.open) {
    throw new UsageError(`${tableName}.${place.column.field} is not JSON, so ${quoted(path)} cannot reach into it.`);
  }
  const target = targetOf(subject, isJson ? place.column.field : path);
  // Without the table, a test of items is all that tells JSON from other columns.
  return (target.column ? target.column.type.kind === 'json' : testsItems(test))
    ? compileJsonPath(subject, target, keys ?? place?.keys ?? [], test, fromText)
    : compileColumnTest(subject, target, test);
}

function testsItems(test: Test): boolean {
  if (test.kind === 'not') return testsItems(test.test);
  return 'tests' in test ? test.tests.some(testsItems) : test.kind === 'has' || test.kind === 'length';
}

function compileExists(outer: Subject, { table, from, to, where, isSameRow }: Exists): Sql {
  const { database } = outer;
  const taken: string[] = [];
  for (let each: Subject | undefined = outer; each; each = each.outer) taken.push(qualifierOf(each).toLowerCase());
  // A table keeps its own name where it can, so that the user's SQL can refer to it.
  const name = database.dialect.quote(database.names.table(table.name).name).toLowerCase();
  if (isSameRow && taken[0].endsWith(name)) return sql`(${join(compileAll(outer, where), ' and ')})`;
  const isTaken = !isSameRow && taken.some((each) => each.endsWith(name));
  const qualifier = isTaken ? database.dialect.quote(`related${taken.length}`) : table.sql;
  const inner: Subject = { ...outer, tableName: table.name, table, qualifier, open: false, outer };
  const links = to.map((column, index) => {
    const near = operandOf(database.dialect, from[index], qualifierOf(outer));
    return `${operandOf(database.dialect, column, qualifier).sql} = ${near.sql}`;
  });
  const source = isTaken ? `${table.sql} as ${qualifier}` : table.sql;
  return sql`exists (select 1 from ${source} where ${join([...links, ...compileAll(inner, where)], ' and ')})`;
}
