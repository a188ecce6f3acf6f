import type { ColumnStructure } from '../structure';
import { phrases, present } from '../structure-common';
import { defaultSql, expressionOf, literal } from './catalogue-text';
import { listedLabels } from './enums';
import type { CheckRow, ColumnRow, TableRow } from './structure-sql';

/** MariaDB's json is a longtext with this check. */
export function makesJson(check: CheckRow, { name, sqlType, collationName }: ColumnRow): boolean {
  const isOfColumn = check.clause === `json_valid(\`${name.replaceAll('`', '``')}\`)`;
  return isOfColumn && sqlType === 'longtext' && collationName === 'utf8mb4_bin';
}

export function toColumn(row: ColumnRow, table: TableRow, isJson: boolean): ColumnStructure {
  const { name, sqlType, extra, collationName, expression } = row;
  const storage = /(virtual|stored) generated/i.exec(extra)?.[1].toLowerCase();
  return {
    name,
    sqlType: isJson ? 'json' : withoutDisplayWidth(sqlType),
    nullable: row.nullable === 'YES',
    ...present({
      defaultSql: defaultSql({ ...row, isMariaDb: table.isMariaDb }),
      autoIncrement: /auto_increment/i.test(extra) && ('counter' as const),
      values: sqlType.startsWith('enum(') && listedLabels(sqlType),
      collation: !isJson && collationName !== table.collationName && collationName,
      generated: storage && { sql: expressionOf(expression ?? '', table), stored: storage === 'stored' },
      keptSql: phrases(...extraClauses(row), row.comment && `comment ${literal(row.comment)}`).join(' '),
    }),
  };
}

export function unsupportedOfColumn(row: ColumnRow): string[] {
  const { name, sqlType, collationName } = row;
  // The catalogue shows "?" for a character of four bytes, and for a byte that is no character.
  const mayBeLost = collationName?.startsWith('utf8mb4') ?? /binary|blob/.test(sqlType);
  return phrases(
    ...extraClauses(row).map((clause) => `the "${clause}" of the column ${name}`),
    row.comment && `the comment on the column ${name}`,
    mayBeLost &&
      `${sqlType}${row.defaultSql}`.includes('?') &&
      `whatever the server shows as "?" in the type or default of the column ${name}`,
  );
}

/** MySQL 8 no longer shows the width, which says nothing about the values, but for a boolean's. */
function withoutDisplayWidth(sqlType: string): string {
  if (sqlType === 'tinyint(1)' || sqlType.endsWith('zerofill')) return sqlType;
  return sqlType.replace(/^((?:tiny|small|medium|big)?int|year)\(\d+\)/, '$1');
}

function extraClauses({ extra, srid = null }: ColumnRow): string[] {
  const clauses = extra.toLowerCase().match(/on update \w+(\(\d?\))?|invisible/g) ?? [];
  return phrases(...clauses, srid !== null && `srid ${srid}`);
}
