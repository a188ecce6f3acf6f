import type { Diff, Shape, Step, TableChange } from './ddl';
import { unlessKnexName, Writer } from './ddl-writer';
import type { CheckStructure, ForeignKeyStructure } from './structure';

/** For a database that can add and drop any constraint in place. */
export abstract class ServerWriter extends Writer {
  /** What comes between `drop` and the name of a foreign key. */
  protected abstract readonly foreignKeyWord: string;

  /** What must go before any table is renamed, besides indexes and constraints. */
  protected abstract beforeRenames(change: TableChange): Step[];
  /** Changes the columns and the primary key of a table that has its new name. */
  protected abstract changeColumns(change: TableChange): Step[];

  /** Takes off what depends on other things, changes those, and puts it back. */
  steps({ tables, changed, renamed }: Diff): Step[] {
    const [going, coming] = [parentsFirst(tables.dropped), parentsFirst(tables.added)];
    return [
      ...changed.flatMap(({ from, foreignKeys }) => foreignKeys.dropped.map((key) => this.dropForeignKey(from, key))),
      ...going.flatMap(({ table, late }) => late.map((key) => this.dropForeignKey(table, key))),
      ...going.toReversed().map(({ table }) => this.dropTable(table)),
      ...changed.flatMap((change) => [
        ...change.indexes.dropped.map((index) => this.dropIndex(change.from.name, index)),
        ...change.checks.dropped.map((check) => this.dropCheck(change.from, check)),
        ...this.beforeRenames(change),
      ]),
      ...renamed.map((rename) => this.renameTable(rename)),
      ...changed.flatMap((change) => [
        ...this.changeColumns(change),
        ...change.indexes.added.flatMap((index) => this.addIndex(change.to.name, index)),
        ...change.checks.added.map((check) => this.addCheck(change.to, check)),
      ]),
      ...coming.flatMap(({ table, late }) => [
        ...this.withIndexes(table),
        ...table.foreignKeys.filter((key) => !late.includes(key)).map((key) => this.addForeignKey(table, key)),
      ]),
      ...coming.flatMap(({ table, late }) => late.map((key) => this.addForeignKey(table, key))),
      ...changed.flatMap(({ to, foreignKeys }) => foreignKeys.added.map((key) => this.addForeignKey(to, key))),
    ];
  }

  trial(table: Shape): string[] {
    return this.withIndexes(table).flatMap(({ sql }) => sql);
  }

  protected withIndexes(table: Shape): Step[] {
    return [this.createTable(table), ...table.indexes.flatMap((index) => this.addIndex(table.name, index))];
  }

  protected addCheck(table: Shape, check: CheckStructure): Step {
    return { sql: [this.alter(table.name, `add ${this.checkSql(check)}`)] };
  }

  protected dropCheck(table: Shape, check: CheckStructure): Step {
    return this.dropConstraint(table.name, check.name!);
  }

  protected dropConstraint(table: string, name: string): Step {
    return { sql: [this.alter(table, `drop constraint ${this.quote(name)}`)] };
  }

  /** It may be in another schema. */
  protected override parentSql(table: string): string {
    const dot = table.indexOf('.');
    return dot > 0 ? `${this.quote(table.slice(0, dot))}.${this.quote(table.slice(dot + 1))}` : this.quote(table);
  }

  private addForeignKey({ name }: Shape, key: ForeignKeyStructure): Step {
    const names = [...key.columns, ...key.references, key.table, key.name!];
    return {
      sql: [this.alter(name, `add ${this.foreignKeySql(key)}`)],
      builder: this.altering(name, names, ...this.foreignKeyChain(key, unlessKnexName(name, key, 'foreign'))),
    };
  }

  private dropForeignKey({ name }: Shape, key: ForeignKeyStructure): Step {
    return {
      sql: [this.alter(name, `drop ${this.foreignKeyWord} ${this.quote(key.name!)}`)],
      builder: this.altering(name, [key.name!], ['dropForeign', key.columns, unlessKnexName(name, key, 'foreign')]),
    };
  }
}

/** Puts each table after those that it points at. In a cycle, `late` holds the keys that point forwards. */
function parentsFirst(tables: readonly Shape[]): { table: Shape; late: ForeignKeyStructure[] }[] {
  const waiting = new Map(tables.map((table) => [table.name, table]));
  const lateOf = ({ name, foreignKeys }: Shape): ForeignKeyStructure[] =>
    foreignKeys.filter(({ table }) => table !== name && waiting.has(table));
  return tables.map(() => {
    const rest = [...waiting.values()];
    const table = rest.find((each) => lateOf(each).length === 0) ?? rest[0];
    waiting.delete(table.name);
    return { table, late: lateOf(table) };
  });
}
