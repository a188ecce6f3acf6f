import { UsageError } from '../errors';
import { valueOf, type Field, type Scope } from './field';
import { operandOf } from './keys';
import { keyColumns, mustKeyColumns, type Source } from './source';
import { text } from './sql';

/** The fields that tell a query's rows apart: its key, and the key of each joined table that can repeat it. */
export function identityOf(scope: Scope, source: Source, isNeeded: boolean): Field[] {
  const { table, database } = scope.subject;
  if (!table) return [];
  const key = (isNeeded ? mustKeyColumns : keyColumns)(source, table);
  const own = key.map(({ field }) => valueOf(scope, field));
  const repeating = (scope.joins ?? []).flatMap(({ tables = [] }) => tables).filter(({ multiplies }) => multiplies);
  const joined = repeating.flatMap(({ table, alias, key }) => {
    if (key.length === 0 && isNeeded) {
      throw new UsageError(
        `The joined table ${table.name} has no primary key, so the rows of the join cannot be told apart. ` +
          'Name the columns that identify a row in its model\'s "primaryKey".',
      );
    }
    return key.map((column): Field => {
      const { sql, type, sqlType } = operandOf(database.dialect, column, alias);
      const stored = text(`${alias}.${column.sql}`);
      return { label: `${table.name}.${column.field}`, sql: text(sql), stored, type, sqlType, nullable: true, column };
    });
  });
  return [...own, ...joined];
}
