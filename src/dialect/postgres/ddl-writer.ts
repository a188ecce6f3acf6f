import type { Column, ColumnChange, Index, Shape, Step, TableChange } from '../ddl';
import { ServerWriter } from '../ddl-server';
import { freeName, stringLiteral } from '../ddl-text';
import { familyOf, isRetyped, lossesOfChange } from '../ddl-types';
import { namesakeCalls, type TypeCalls } from '../ddl-writer';

const SERIALS: Record<string, string> = { smallint: 'smallserial', integer: 'serial', bigint: 'bigserial' };
const IDENTITIES = { identity: 'by default', 'identity always': 'always' };

const TYPE_CALLS: TypeCalls = [
  [/^character varying\(255\)$/, (name) => ['string', name]],
  [/^character varying\((\d+)\)$/, (name, length) => ['string', name, length]],
  [/^numeric\((\d+),(\d+)\)$/, (name, precision, scale) => ['decimal', name, precision, scale]],
  [/^timestamp\((\d)\) with time zone$/, (name, precision) => ['datetime', name, { precision }]],
  [/^time without time zone$/, (name) => ['time', name]],
  [/^double precision$/, (name) => ['double', name]],
  [/^bigint$/, (name) => ['bigInteger', name]],
  [/^bytea$/, (name) => ['binary', name]],
  ...namesakeCalls(['text', 'uuid', 'boolean', 'smallint', 'integer', 'date', 'json', 'jsonb']),
];

export class PostgresWriter extends ServerWriter {
  protected readonly mark = '"';
  protected readonly typeCalls = TYPE_CALLS;
  protected readonly foreignKeyWord = 'constraint';

  protected typeSql(column: Column): string {
    const { sqlType, autoIncrement, values, enumType, valuesCheck } = column;
    if (autoIncrement === 'counter') return SERIALS[sqlType] ?? sqlType;
    if (autoIncrement) return `${sqlType} generated ${IDENTITIES[autoIncrement]} as identity`;
    const check = values && !enumType ? ` ${this.checkSql({ name: valuesCheck, sql: this.amongSql(column) })}` : '';
    return this.collated(column) + this.generatedSql(column) + check;
  }

  private collated({ sqlType, collation }: Column): string {
    return collation ? `${sqlType} collate ${this.quote(collation)}` : sqlType;
  }

  protected counterMethod({ sqlType }: Column, table: Shape): string | undefined {
    if (table.primaryKey?.name !== this.knexKeyName(table)) return undefined;
    return { integer: 'increments', bigint: 'bigIncrements' }[sqlType];
  }

  protected override knexKeyName({ name }: Shape): string {
    return `${name}_pkey`;
  }

  protected isKnexEnum({ name, sqlType, valuesCheck }: Column, table: Shape): boolean {
    return sqlType === 'text' && valuesCheck === `${table.name}_${name}_check`;
  }

  protected unquotes({ sqlType }: Column, constant: string): boolean {
    if (sqlType.startsWith('numeric')) return /^\d+\.\d+$/.test(constant);
    return sqlType === 'boolean' || (sqlType === 'integer' && /^\d+$/.test(constant));
  }

  protected isKnexUnique({ isConstraint }: Index): boolean {
    return isConstraint === true;
  }

  protected override indexSql(table: string, index: Index): string {
    if (!index.isConstraint) return super.indexSql(table, index);
    const nulls = index.nullsNotDistinct ? ' nulls not distinct' : '';
    return this.alter(table, `add ${this.named(index.name)}unique${nulls} (${this.list(index.columns)})`);
  }

  protected override dropIndexSql(table: string, index: Index): string {
    return index.isConstraint ? this.dropConstraint(table, index.name!).sql[0] : super.dropIndexSql(table, index);
  }

  protected beforeRenames({ from, altered, changesPrimaryKey }: TableChange): Step[] {
    const names = [
      changesPrimaryKey ? from.primaryKey?.name : undefined,
      ...altered.filter(isRetyped).map((change) => change.from.valuesCheck),
    ];
    return names.flatMap((name) => (name === undefined ? [] : [this.dropConstraint(from.name, name)]));
  }

  protected changeColumns(change: TableChange): Step[] {
    const { to, altered, changesPrimaryKey } = change;
    const key = changesPrimaryKey ? this.primaryKeySql(to) : [];
    const changes = altered.map((each) => this.alterColumn(to.name, each));
    return [
      ...this.aroundChanges(change, changes),
      ...key.map((sql) => ({ sql: [this.alter(to.name, `add ${sql}`)] })),
    ];
  }

  private alterColumn(table: string, change: ColumnChange): Step {
    const { from, to } = change;
    const alter = (clause: string): string => this.alter(table, `alter column ${this.quote(to.name)} ${clause}`);
    const hasNewType =
      from.sqlType !== to.sqlType || from.collation !== to.collation || (to.enumType && isRetyped(change));
    const hasNewDefault = hasNewType || from.defaultSql !== to.defaultSql;
    const { stop, start } = this.counting(table, change, alter);
    const sql = [
      ...stop,
      from.defaultSql !== undefined && (hasNewType || to.defaultSql === undefined) && alter('drop default'),
      hasNewType && alter(`type ${this.collated(to)}${this.using(change)}`),
      to.defaultSql !== undefined && hasNewDefault && alter(`set default ${to.defaultSql}`),
      from.nullable !== to.nullable && alter(`${to.nullable ? 'drop' : 'set'} not null`),
      isRetyped(change) &&
        to.valuesCheck &&
        this.alter(table, `add ${this.checkSql({ name: to.valuesCheck, sql: this.amongSql(to) })}`),
      ...start,
    ];
    return { sql: sql.filter((each): each is string => Boolean(each)), losses: lossesOfChange(table, change) };
  }

  /** An explicit cast to a shorter text cuts values silently, so there is none where the server converts by itself. */
  private using({ from, to }: ColumnChange): string {
    const kinds = [from, to].map(({ sqlType }) => {
      const family = familyOf(sqlType.replace(/(\[\])+$/, ''));
      return family === 'integer' || family === 'decimal' || family === 'float'
        ? 'number'
        : family === 'date'
          ? 'instant'
          : family;
    });
    const [wasList, isList] = [from, to].map(({ sqlType }) => sqlType.endsWith('[]'));
    const name = this.quote(to.name);
    if (isList && !wasList && kinds[0] && kinds[0] === kinds[1]) return ` using nullif(array[${name}], '{null}')`;
    if (kinds[1] === 'text' ? wasList || !isList : kinds[0] && kinds[0] === kinds[1] && wasList === isList) return '';
    const way = kinds.includes('boolean') && kinds.includes('number') ? 'integer' : 'text';
    return ` using ${name}::${way}::${to.sqlType}`;
  }

  /** What goes before and after the other changes to a column that counts by itself, or did. */
  private counting(
    table: string,
    { from, to }: ColumnChange,
    alter: (clause: string) => string,
  ): { stop: string[]; start: string[] } {
    const [before, after] = [from.autoIncrement, to.autoIncrement];
    const sequence = `pg_get_serial_sequence(${stringLiteral(this.quote(table))}, ${stringLiteral(to.name)})`;
    // The sequence's name may differ between databases that have run the same migrations.
    const onSequence = (verb: string, rest = ''): string =>
      `do $klein$ begin execute '${verb} sequence ' || ${sequence}${rest && ` || ' ${rest}'`}; end $klein$`;
    if (before === after) {
      const isResized = after === 'counter' && from.sqlType !== to.sqlType;
      return { stop: [], start: isResized ? [onSequence('alter', `as ${to.sqlType}`)] : [] };
    }
    if (before && after && before !== 'counter' && after !== 'counter') {
      return { stop: [], start: [alter(`set generated ${IDENTITIES[after]}`)] };
    }
    const stop =
      before === 'counter' ? [alter('drop default'), onSequence('drop')] : before ? [alter('drop identity')] : [];
    if (!after) return { stop, start: [] };
    const [name, column] = [this.quote(freeName(`${table}_${to.name}_seq`, [])), this.quote(to.name)];
    const start =
      after === 'counter'
        ? [
            `create sequence ${name} as ${to.sqlType} owned by ${this.quote(table)}.${column}`,
            alter(`set default nextval(${stringLiteral(name)})`),
          ]
        : [alter(`add generated ${IDENTITIES[after]} as identity`)];
    const catchUp = `select setval(${sequence}, max(${column})) from ${this.quote(table)} having max(${column}) > 0`;
    return { stop, start: [...start, catchUp] };
  }
}
