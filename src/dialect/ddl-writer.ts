import type { Builder, Call, Column, Index, Rename, Shape, Step, TableChange } from './ddl';
import { constantOf, stringLiteral } from './ddl-text';
import { familyOf, lossesOfDrop } from './ddl-types';
import type { CheckStructure, ForeignKeyStructure } from './structure';
import { statedActions } from './structure-common';

/** The calls that make a type, by a pattern for its spelling. They are given the pattern's numbers. */
export type TypeCalls = readonly (readonly [RegExp, (name: string, ...sizes: number[]) => Call])[];

/** For the types that the builder's method of the same name makes. */
export function namesakeCalls(types: readonly string[]): TypeCalls {
  return types.map((type) => [new RegExp(`^${type}$`), (name) => [type, name]]);
}

/** The steps that all databases write nearly alike, as SQL and as calls to knex's builder. */
export abstract class Writer {
  protected abstract readonly mark: string;
  protected abstract readonly typeCalls: TypeCalls;

  /** What stands between the column's name and its `not null`. */
  protected abstract typeSql(column: Column, table: Shape): string;
  /** knex's `increments` or `bigIncrements`, if that makes this column as the table's primary key. */
  protected abstract counterMethod(column: Column, table: Shape): string | undefined;
  /** Whether knex's `enu` makes this column. */
  protected abstract isKnexEnum(column: Column, table: Shape): boolean;
  /** Whether the database stores this bare constant as it stores the quoted one that knex writes. */
  protected abstract unquotes(column: Column, constant: string): boolean;
  /** Whether knex's `unique` makes this index. */
  protected abstract isKnexUnique(index: Index): boolean;

  quote = (name: string): string => this.mark + name.replaceAll(this.mark, this.mark + this.mark) + this.mark;

  list(names: readonly string[]): string {
    return names.map(this.quote).join(', ');
  }

  alter(table: string, ...clauses: string[]): string {
    return `alter table ${this.quote(table)} ${clauses.join(', ')}`;
  }

  columnSql(column: Column, table: Shape): string {
    const { name, nullable, defaultSql } = column;
    const tail = `${nullable ? '' : ' not null'}${defaultSql === undefined ? '' : ` default ${defaultSql}`}`;
    return `${this.quote(name)} ${this.typeSql(column, table)}${tail}`;
  }

  protected generatedSql({ generated }: Column): string {
    return generated ? ` generated always as (${generated.sql}) ${generated.stored ? 'stored' : 'virtual'}` : '';
  }

  protected amongSql({ name, values = [] }: Column): string {
    return `${this.quote(name)} in (${values.map(stringLiteral).join(', ')})`;
  }

  protected named(name: string | undefined): string {
    return name === undefined ? '' : `constraint ${this.quote(name)} `;
  }

  protected checkSql({ name, sql }: CheckStructure): string {
    return `${this.named(name)}check (${sql})`;
  }

  protected primaryKeySql({ primaryKey }: Shape): string[] {
    return primaryKey ? [`${this.named(primaryKey.name)}primary key (${this.list(primaryKey.columns)})`] : [];
  }

  /** The table that a foreign key points at. */
  protected parentSql(table: string): string {
    return this.quote(table);
  }

  protected foreignKeySql(key: ForeignKeyStructure): string {
    const { name, columns, table, references } = key;
    const { onDelete, onUpdate } = statedActions(key);
    const action = (event: string, what?: string): string => (what ? ` on ${event} ${what}` : '');
    return (
      `${this.named(name)}foreign key (${this.list(columns)}) references ${this.parentSql(table)} ` +
      `(${this.list(references)})${action('delete', onDelete)}${action('update', onUpdate)}`
    );
  }

  protected sortedColumns({ columns, descending = [] }: Index): string {
    return columns.map((name) => `${this.quote(name)}${descending.includes(name) ? ' desc' : ''}`).join(', ');
  }

  protected indexSql(table: string, index: Index): string {
    const { name, unique, nullsNotDistinct, where } = index;
    return (
      `create ${unique ? 'unique ' : ''}index ${this.quote(name!)} on ${this.quote(table)} ` +
      `(${this.sortedColumns(index)})${nullsNotDistinct ? ' nulls not distinct' : ''}${where ? ` where ${where}` : ''}`
    );
  }

  /** What follows the columns in `create table`. */
  protected constraintsSql(table: Shape): string[] {
    return [...this.primaryKeySql(table), ...table.checks.map((check) => this.checkSql(check))];
  }

  protected tableSql(table: Shape, name = this.quote(table.name)): string {
    const parts = [...table.columns.map((column) => this.columnSql(column, table)), ...this.constraintsSql(table)];
    return `create table ${name} (\n  ${parts.join(',\n  ')}\n)`;
  }

  /** Makes the columns, the primary key and the checks. */
  createTable(table: Shape): Step {
    const { name, columns, primaryKey, checks } = table;
    const sql = [this.tableSql(table)];
    // knex does not quote the name of a check.
    if (checks.some((check) => check.name !== undefined && !/^[a-z\d]+(_[a-z\d]+)+$/.test(check.name))) return { sql };
    const key =
      primaryKey?.columns.length === 1 ? columns.find(({ name }) => name === primaryKey.columns[0]) : undefined;
    const counter = key?.autoIncrement === 'counter' && !key.nullable && this.counterMethod(key, table);
    const keyName = primaryKey?.name === this.knexKeyName(table) ? undefined : primaryKey?.name;
    const chains: (readonly Call[])[] = columns.map((column) =>
      counter && column === key ? [[counter, key.name]] : this.columnChain(column, table),
    );
    if (primaryKey && !counter) chains.push([['primary', primaryKey.columns, keyName]]);
    for (const check of checks) chains.push([['check', check.sql, check.name && [], check.name]]);
    const names = [name, ...columns.map((column) => column.name), ...(keyName ? [keyName] : [])];
    return { sql, builder: { call: ['createTable', name], chains, names } };
  }

  /** The name that a primary key gets when knex is given none. */
  protected knexKeyName(_table: Shape): string | undefined {
    return undefined;
  }

  dropTable({ name }: Shape): Step {
    return {
      sql: [`drop table ${this.quote(name)}`],
      builder: { call: ['dropTable', name], names: [name] },
      losses: [`${name} is dropped, with its rows.`],
    };
  }

  renameTable([from, to]: Rename): Step {
    return {
      sql: [this.alter(from, `rename to ${this.quote(to)}`)],
      builder: { call: ['renameTable', from, to], names: [from, to] },
    };
  }

  /** knex's `renameColumn` declares a column anew on MySQL, and loses some of what it had. */
  renameColumn(table: string, [from, to]: Rename): Step {
    return { sql: [this.alter(table, `rename column ${this.quote(from)} to ${this.quote(to)}`)] };
  }

  addColumn(table: Shape, column: Column): Step {
    return {
      sql: [this.alter(table.name, `add column ${this.columnSql(column, table)}`)],
      builder: { ...this.altering(table.name, [column.name], ...this.columnChain(column, table)), addsColumn: true },
    };
  }

  dropColumn(table: string, column: Column): Step {
    return {
      sql: [this.alter(table, `drop column ${this.quote(column.name)}`)],
      builder: this.altering(table, [column.name], ['dropColumn', column.name]),
    };
  }

  /** Renames, adds and drops columns around `changes`. A table is never left without a column. */
  protected aroundChanges(change: TableChange, changes: readonly Step[]): Step[] {
    const { to, renamed, columns } = change;
    const isEarly = ({ name, generated }: Column): boolean =>
      generated !== undefined || columns.added.some((added) => added.name.toLowerCase() === name.toLowerCase());
    const drop = (column: Column): Step => ({
      ...this.dropColumn(to.name, column),
      losses: lossesOfDrop(change, column),
    });
    return [
      ...columns.dropped.filter(isEarly).reverse().map(drop),
      ...renamed.map((rename) => this.renameColumn(to.name, rename)),
      ...changes,
      ...generatedLast(columns.added).map((column) => this.addColumn(to, column)),
      ...columns.dropped.filter((column) => !isEarly(column)).map(drop),
    ];
  }

  addIndex(table: string, index: Index): Step[] {
    const { columns, unique, where, descending, nullsNotDistinct } = index;
    const sql = [this.indexSql(table, index)];
    if (where || descending?.length || nullsNotDistinct || (unique && !this.isKnexUnique(index))) return [{ sql }];
    const name = unlessKnexName(table, index, unique ? 'unique' : 'index');
    const call: Call = unique ? ['unique', columns, name && { indexName: name }] : ['index', columns, name];
    return [{ sql, builder: this.altering(table, [...columns, index.name!], call) }];
  }

  protected dropIndexSql(_table: string, { name }: Index): string {
    return `drop index ${this.quote(name!)}`;
  }

  dropIndex(table: string, index: Index): Step {
    const isUnique = index.unique && this.isKnexUnique(index);
    const name = unlessKnexName(table, index, isUnique ? 'unique' : 'index');
    const call: Call = [isUnique ? 'dropUnique' : 'dropIndex', index.columns, name];
    return { sql: [this.dropIndexSql(table, index)], builder: this.altering(table, [index.name!], call) };
  }

  protected foreignKeyChain(key: ForeignKeyStructure, name: string | undefined): Call[] {
    return [
      ['foreign', key.columns, name],
      ['references', key.references],
      ['inTable', key.table],
      ...Object.entries(statedActions(key)),
    ];
  }

  protected altering(table: string, names: readonly string[], ...chain: Call[]): Builder {
    return { call: ['alterTable', table], chains: [chain], names: [table, ...names] };
  }

  private columnChain(column: Column, table: Shape): Call[] {
    const type = this.typeChain(column, table);
    const chain: Call[] = column.nullable ? type : [...type, ['notNullable']];
    return column.defaultSql === undefined ? chain : [...chain, ['defaultTo', this.defaultOf(column)]];
  }

  protected typeChain(column: Column, table: Shape): Call[] {
    const { name, sqlType, values } = column;
    const exact: Call[] = [['specificType', name, this.typeSql(column, table)]];
    if (column.autoIncrement || column.collation || column.generated) return exact;
    // knex escapes nothing in a label.
    if (values) return this.isKnexEnum(column, table) && !/['\\]/.test(values.join()) ? [['enu', name, values]] : exact;
    for (const [pattern, call] of this.typeCalls) {
      const sizes = pattern.exec(sqlType)?.slice(1);
      if (sizes) return [call(name, ...sizes.filter(Boolean).map(Number))];
    }
    return exact;
  }

  private defaultOf(column: Column): unknown {
    const constant = constantOf(column.defaultSql);
    const raw = { raw: column.defaultSql };
    // knex escapes these with backslashes, on databases that take none too.
    if (!constant || /['"\p{Cc}]/u.test(constant.text)) return raw;
    const { text, isQuoted } = constant;
    if (!isQuoted && !this.unquotes(column, text)) return raw;
    const family = familyOf(column.sqlType);
    if (family === 'boolean') return /^(true|false|0|1)$/.test(text) ? text === 'true' || text === '1' : raw;
    const isNumber = family === 'integer' || family === 'decimal' || family === 'float';
    return isNumber && String(Number(text)) === text && Number.isFinite(Number(text)) ? Number(text) : text;
  }
}

export function generatedLast(columns: readonly Column[]): Column[] {
  return columns.toSorted((a, b) => Number(Boolean(a.generated)) - Number(Boolean(b.generated)));
}

/** The name of an index or a key, unless it is the one that knex assumes. */
export function unlessKnexName(
  table: string,
  { name, columns }: Pick<Index, 'name' | 'columns'>,
  suffix: string,
): string | undefined {
  return name === `${table.replaceAll('-', '_')}_${columns.join('_')}_${suffix}`.toLowerCase() ? undefined : name;
}
