import { UsageError } from '../../errors';
import type { Column, Diff, Index, Shape, Step, TableChange } from '../ddl';
import { constantOf, mentions } from '../ddl-text';
import { lossesOfChange, lossesOfDrop } from '../ddl-types';
import { namesakeCalls, Writer, type TypeCalls } from '../ddl-writer';

/** A trigger, a view, or an index that no structure describes. */
export interface Stored {
  readonly type: string;
  readonly name: string;
  readonly table: string;
  readonly sql: string;
}

const SQLITE = { id: 'sqlite' } as const;

/** rebuild.ts knows a copy by knex's name for it and knex's spelling of the statements, and keeps what it would lose. */
const COPY = '"_knex_temp_alter1"';

const OPTION = /^the option (strict|without rowid)$/;
const APART = /^the (trigger|\w+ index) /;

const TYPE_CALLS: TypeCalls = [
  [/^varchar\(255\)$/, (name) => ['string', name]],
  [/^varchar\((\d+)\)$/, (name, length) => ['string', name, length]],
  [/^decimal\((\d+), ?(\d+)\)$/, (name, precision, scale) => ['decimal', name, precision, scale]],
  [/^datetime$/, (name) => ['datetime', name, { precision: 3 }]],
  [/^char\(36\)$/, (name) => ['uuid', name]],
  [/^float$/, (name) => ['double', name]],
  [/^bigint$/, (name) => ['bigInteger', name]],
  [/^blob$/, (name) => ['binary', name]],
  ...namesakeCalls(['text', 'boolean', 'tinyint', 'integer', 'date', 'time', 'json']),
];

export class SqliteWriter extends Writer {
  protected readonly mark = '"';
  protected readonly typeCalls = TYPE_CALLS;

  constructor(private readonly stored: readonly Stored[]) {
    super();
  }

  steps({ tables, changed, renamed }: Diff): Step[] {
    const apart = (indexes: readonly Index[]): Index[] => indexes.filter(({ isConstraint }) => !isConstraint);
    return [
      ...tables.dropped.toReversed().map((table) => this.dropTable(table)),
      ...changed.flatMap(({ from, indexes }) =>
        apart(indexes.dropped).map((index) => this.dropIndex(from.name, index)),
      ),
      ...renamed.map((rename) => this.renameTable(rename)),
      // Before any copy, as a rename also reaches the foreign keys of other tables.
      ...changed
        .filter(needsCopy)
        .flatMap(({ to, renamed }) => renamed.map((each) => this.renameColumn(to.name, each))),
      ...changed
        .filter((change) => !needsCopy(change))
        .flatMap((change) => [
          ...this.aroundChanges(change, []),
          ...change.indexes.added.flatMap((index) => this.addIndex(change.to.name, index)),
        ]),
      ...changed.filter(needsCopy).flatMap((change) => this.copy(change)),
      ...tables.added.flatMap((table) => this.withIndexes(table)),
    ];
  }

  withIndexes(table: Shape): Step[] {
    return [this.createTable(table), ...table.indexes.flatMap((index) => this.addIndex(table.name, index))];
  }

  protected typeSql(column: Column, { primaryKey }: Shape): string {
    const { sqlType, autoIncrement, collation, values, valuesCheck } = column;
    return [
      sqlType,
      autoIncrement ? ` ${this.named(primaryKey?.name)}primary key autoincrement` : '',
      collation ? ` collate ${this.quote(collation)}` : '',
      this.generatedSql(column),
      values ? ` ${this.checkSql({ name: valuesCheck, sql: this.amongSql(column) })}` : '',
    ].join('');
  }

  protected override constraintsSql(table: Shape): string[] {
    const uniques = table.indexes.filter(({ isConstraint }) => isConstraint);
    return [
      ...(table.columns.some(({ autoIncrement }) => autoIncrement) ? [] : this.primaryKeySql(table)),
      ...uniques.map((index) => `${this.named(index.name)}unique (${this.sortedColumns(index)})`),
      ...table.foreignKeys.map((key) => this.foreignKeySql(key)),
      ...table.checks.map((check) => this.checkSql(check)),
    ];
  }

  override createTable(table: Shape): Step {
    const { sql, builder } = super.createTable(table);
    const counter = table.columns.find(({ autoIncrement }) => autoIncrement);
    const isOddCounter = counter && (counter.nullable || !this.counterMethod(counter, table));
    if (!builder || isOddCounter || table.indexes.some(({ isConstraint }) => isConstraint)) return { sql };
    const { foreignKeys } = table;
    const chains = [...builder.chains!, ...foreignKeys.map((key) => this.foreignKeyChain(key, key.name))];
    const names = foreignKeys.flatMap((key) => [key.table, ...key.references, key.name ?? key.table]);
    return { sql, builder: { ...builder, chains, names: [...builder.names, ...names] } };
  }

  /** knex would copy the table. */
  override dropColumn(table: string, column: Column): Step {
    return { ...super.dropColumn(table, column), builder: undefined };
  }

  override addIndex(table: string, index: Index): Step[] {
    return index.isConstraint ? [] : super.addIndex(table, index);
  }

  protected counterMethod({ sqlType }: Column, { primaryKey }: Shape): string | undefined {
    return sqlType === 'integer' && primaryKey?.name === undefined ? 'increments' : undefined;
  }

  protected isKnexEnum({ sqlType, valuesCheck }: Column): boolean {
    return sqlType === 'text' && valuesCheck === undefined;
  }

  protected unquotes(): boolean {
    return false;
  }

  protected isKnexUnique(): boolean {
    return true;
  }

  /** Makes the table anew. It and its columns have their new names already. */
  private copy(change: TableChange): Step[] {
    const { from, to, columns, altered, indexes } = change;
    const others = this.otherIndexes(change);
    const kept = to.indexes.filter((index) => !index.isConstraint && !indexes.added.includes(index));
    const options = from.unsupported.flatMap((phrase) => OPTION.exec(phrase)?.[1] ?? []);
    const carried = to.columns.filter((column) => !column.generated && !columns.added.includes(column));
    const list = this.list(carried.map(({ name }) => name)) || 'rowid';
    // rebuild.ts refuses a copy that does not name every column.
    const left = this.list(columns.dropped.map(({ name }) => name)).replaceAll('*/', '* /');
    const without = left && ` /* without ${left} */`;
    const name = this.quote(to.name);
    const sql = [
      `${this.tableSql(to, COPY)} ${options.join(', ')}`.trimEnd(),
      `INSERT INTO ${COPY} (${list}) SELECT ${list}${without} FROM ${name};`,
      `DROP TABLE ${name}`,
      `ALTER TABLE ${COPY} RENAME TO ${name}`,
      // rebuild.ts has put these back, unless it is plain knex that runs the migration.
      ...[...kept.map((index) => this.indexSql(to.name, index)), ...others].map((each) =>
        each.replace(/^create (unique )?index /i, '$&if not exists '),
      ),
    ];
    const losses = [
      ...columns.dropped.flatMap((column) => lossesOfDrop(change, column)),
      ...altered.flatMap((each) => lossesOfChange(to.name, each)),
    ];
    return [
      {
        sql,
        losses,
        remark: `SQLite makes this change to ${to.name} by copying it. Only Klein, not knex's CLI, keeps its triggers and child rows.`,
      },
      ...indexes.added.flatMap((index) => this.addIndex(to.name, index)),
      ...this.checkOfUsers(change),
    ];
  }

  /** The statements that make the indexes which no structure describes. It refuses if a copy would lose anything else. */
  private otherIndexes({ from, to, renamed, columns }: TableChange): string[] {
    const names = [from.name, to.name].map((name) => name.toLowerCase());
    const indexes = this.stored.filter(({ type, table }) => type === 'index' && names.includes(table.toLowerCase()));
    const changing = [
      ...renamed.flat(),
      ...columns.dropped.map(({ name }) => name),
      ...(from.name === to.name ? [] : names),
    ];
    const stale = indexes.filter(({ sql }) => mentions(sql, changing, SQLITE)).map(({ name }) => `the index ${name}`);
    const lost = [...from.unsupported.filter((phrase) => !OPTION.test(phrase) && !APART.test(phrase)), ...stale];
    if (lost.length === 0) return indexes.map(({ sql }) => sql);
    throw new UsageError(
      `SQLite makes this change to ${to.name} by copying it, which would lose ${lost.join(' and ')}. ` +
        'Write this migration by hand.',
    );
  }

  /** Unlike `drop column`, a copy does not notice a trigger or a view that it breaks. Any rename does. */
  private checkOfUsers({ to, columns }: TableChange): Step[] {
    const gone = columns.dropped.map(({ name }) => name);
    if (!this.stored.some(({ sql }) => mentions(sql, gone, SQLITE))) return [];
    const { name } = to.columns[0];
    const remark = 'This changes nothing, but fails if a trigger or a view needs a column that is gone.';
    return [{ ...this.renameColumn(to.name, [name, name]), remark }];
  }
}

/** Whether it is more than `alter table` can do. */
function needsCopy({ altered, changesPrimaryKey, columns, indexes, checks, foreignKeys }: TableChange): boolean {
  const lists = [altered, checks.added, checks.dropped, foreignKeys.added, foreignKeys.dropped];
  return (
    changesPrimaryKey ||
    lists.some(({ length }) => length > 0) ||
    [...indexes.added, ...indexes.dropped].some(({ isConstraint }) => isConstraint) ||
    columns.dropped.some(({ values }) => values) ||
    columns.added.some(({ defaultSql, generated }) => generated?.stored || (defaultSql && !constantOf(defaultSql)))
  );
}
