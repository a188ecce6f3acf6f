import type { Call, Column, ColumnChange, Index, Shape, Step, TableChange } from '../ddl';
import { ServerWriter } from '../ddl-server';
import { constantOf } from '../ddl-text';
import { isRetyped, lossesOfDrop } from '../ddl-types';
import { generatedLast, namesakeCalls, type TypeCalls } from '../ddl-writer';
import type { CheckStructure } from '../structure';
import { lossesOfModify, refuseCounterWithoutIndex } from './ddl-limits';

const TYPE_CALLS: TypeCalls = [
  [/^varchar\(255\)$/, (name) => ['string', name]],
  [/^varchar\((\d+)\)$/, (name, length) => ['string', name, length]],
  [/^decimal\((\d+),(\d+)\)$/, (name, precision, scale) => ['decimal', name, precision, scale]],
  [/^datetime\((\d)\)$/, (name, precision) => ['datetime', name, { precision }]],
  [/^char\(36\)$/, (name) => ['uuid', name]],
  [/^tinyint\(1\)$/, (name) => ['boolean', name]],
  [/^int$/, (name) => ['integer', name]],
  [/^bigint$/, (name) => ['bigInteger', name]],
  [/^blob$/, (name) => ['binary', name]],
  ...namesakeCalls(['text', 'tinyint', 'smallint', 'double', 'datetime', 'date', 'time', 'json']),
];

export class MysqlWriter extends ServerWriter {
  protected readonly mark = '`';
  protected readonly typeCalls = TYPE_CALLS;
  protected readonly foreignKeyWord = 'foreign key';

  /** @param usualCollation The database's. */
  constructor(private readonly usualCollation: string) {
    super();
  }

  protected typeSql(column: Column): string {
    const { sqlType, collation, nullable, autoIncrement } = column;
    // Some servers make a timestamp NOT NULL unless they are told.
    const isNull = nullable && sqlType.startsWith('timestamp') && !column.generated;
    return (
      `${sqlType}${collation ? ` collate ${this.quote(collation)}` : ''}${this.generatedSql(column)}` +
      `${isNull ? ' null' : ''}${autoIncrement ? ' auto_increment' : ''}`
    );
  }

  override columnSql(column: Column, table: Shape): string {
    return super.columnSql(column, table) + (column.keptSql ? ` ${column.keptSql}` : '');
  }

  protected override typeChain(column: Column, table: Shape): Call[] {
    // knex leaves out, or spoils, the default of these types.
    if (column.defaultSql !== undefined && /^(text|blob|json)$/.test(column.sqlType)) {
      return [['specificType', column.name, this.typeSql(column)]];
    }
    const signed = /^(\w*int) unsigned$/.exec(column.sqlType)?.[1];
    const chain = signed ? super.typeChain({ ...column, sqlType: signed }, table) : undefined;
    return chain && chain[0][0] !== 'specificType' ? [...chain, ['unsigned']] : super.typeChain(column, table);
  }

  protected counterMethod({ sqlType }: Column): string | undefined {
    return { 'int unsigned': 'increments', 'bigint unsigned': 'bigIncrements' }[sqlType];
  }

  protected isKnexEnum({ sqlType, values = [] }: Column): boolean {
    return sqlType === `enum('${values.join("','")}')`;
  }

  protected unquotes({ sqlType }: Column, constant: string): boolean {
    return /^(\w*int|decimal|double)/.test(sqlType) && /\d/.test(constant);
  }

  protected isKnexUnique(): boolean {
    return true;
  }

  override addColumn(table: Shape, column: Column): Step {
    const step = super.addColumn(table, column);
    return column.keptSql ? { sql: step.sql } : step;
  }

  override addIndex(table: string, index: Index): Step[] {
    return index.isImplied ? [] : super.addIndex(table, index);
  }

  protected override dropIndexSql(table: string, { name }: Index): string {
    return this.alter(table, `drop index ${this.quote(name!)}`);
  }

  /** A column that counts by itself must lead an index from the start. */
  private indexOfCounter({ columns, primaryKey, indexes }: Shape): Index | undefined {
    const counter = columns.find(({ autoIncrement }) => autoIncrement)?.name;
    return primaryKey?.columns[0] === counter ? undefined : indexes.find((index) => index.columns[0] === counter);
  }

  private inlineSql(index: Index): string {
    return `${index.unique ? 'unique ' : ''}index ${this.quote(index.name!)} (${this.sortedColumns(index)})`;
  }

  protected override constraintsSql(table: Shape): string[] {
    const index = this.indexOfCounter(table);
    return [...super.constraintsSql(table), ...(index ? [this.inlineSql(index)] : [])];
  }

  protected override withIndexes(table: Shape): Step[] {
    const inline = this.indexOfCounter(table);
    if (!inline) return super.withIndexes(table);
    const others = table.indexes.filter((index) => index !== inline);
    return [{ sql: [this.tableSql(table)] }, ...others.flatMap((index) => this.addIndex(table.name, index))];
  }

  /** A column's collation is read as a difference from its table's, so a trial needs the same. */
  override trial(table: Shape): string[] {
    const [create, ...rest] = super.trial(table);
    return [`${create} collate ${this.collationOf(table)}`, ...rest];
  }

  private collationOf({ unsupported }: Shape): string {
    const own = unsupported.map((phrase) => /^the collation (\w+) of the table$/.exec(phrase)?.[1]);
    return own.find(Boolean) ?? this.usualCollation;
  }

  /** Restates a column. MariaDB keeps some checks in a column's definition, and forgets those that are left out. */
  private modify(table: Shape, column: Column, checks: readonly CheckStructure[]): string {
    const own = checks.filter((check) => check.column === column.name).map(({ sql }) => ` check (${sql})`);
    return `modify column ${this.columnSql(column, table)}${own.join('')}`;
  }

  private restate(table: Shape, check: CheckStructure, checks: CheckStructure[]): Step | undefined {
    const column = table.columns.find(({ name }) => name === check.column);
    return column && { sql: [this.alter(table.name, this.modify(table, column, checks))] };
  }

  protected override addCheck(table: Shape, check: CheckStructure): Step {
    return this.restate(table, check, [check]) ?? super.addCheck(table, check);
  }

  protected override dropCheck(table: Shape, check: CheckStructure): Step {
    return this.restate(table, check, []) ?? super.dropCheck(table, check);
  }

  protected beforeRenames(): Step[] {
    return [];
  }

  protected changeColumns(change: TableChange): Step[] {
    refuseCounterWithoutIndex(change);
    const { from, to, altered, columns, checks, changesPrimaryKey } = change;
    const kept = to.checks.filter((check) => !checks.added.includes(check));
    const clauseOf = (each: ColumnChange): string => this.defaultClause(each) ?? this.modify(to, each.to, kept);
    if (!changesPrimaryKey) {
      const changes = altered.map((each) => ({
        sql: [this.alter(to.name, clauseOf(each))],
        losses: lossesOfModify(to.name, this.collationOf(to), each),
      }));
      return this.aroundChanges(change, changes);
    }
    // In one statement, so that a column never counts by itself without being a key.
    const stored = columns.dropped.filter(({ generated }) => !generated);
    const clauses = [
      ...(from.primaryKey ? ['drop primary key'] : []),
      ...stored.map(({ name }) => `drop column ${this.quote(name)}`),
      ...altered.map(clauseOf),
      ...generatedLast(columns.added).map((column) => `add column ${this.columnSql(column, to)}`),
      ...this.primaryKeySql(to).map((sql) => `add ${sql}`),
    ];
    const losses = [
      ...stored.flatMap((column) => lossesOfDrop(change, column)),
      ...altered.flatMap((each) => lossesOfModify(to.name, this.collationOf(to), each)),
    ];
    const rest = { dropped: columns.dropped.filter(({ generated }) => generated), added: [] };
    return this.aroundChanges({ ...change, columns: rest }, [{ sql: [this.alter(to.name, ...clauses)], losses }]);
  }

  /** For a change of nothing but a plain default, which needs no copy of the table. */
  private defaultClause(change: ColumnChange): string | undefined {
    const { from, to } = change;
    if (isRetyped(change) || from.nullable !== to.nullable || from.autoIncrement !== to.autoIncrement) return undefined;
    return constantOf(to.defaultSql) && `alter column ${this.quote(to.name)} set default ${to.defaultSql}`;
  }
}
