import type { Database } from '../../connection/database';
import { alteringOn, type Altering } from '../../dialect/altering';
import type { TableName } from '../../dialect/schema';
import { Advice, type Objection } from './advice';
import { redefinition } from './alter-table';
import type { Action, Change } from './changes';
import type { ColumnDefinition } from './column';
import { Tables, type Column, type Table } from './tables';

export interface Verdict extends Objection {
  readonly statement: string;
}

/** Follows the changes of a pending run in their order, and objects to those that could break a running site. */
export class Judge {
  readonly #tables: Tables;
  readonly #altering: Altering;

  /** @param isEmpty The database has no tables, so none that cannot be found is in use. */
  constructor(
    private readonly database: Database,
    private readonly isEmpty: boolean,
  ) {
    this.#tables = new Tables(database);
    this.#altering = alteringOn(database.dialect);
  }

  async migration(changes: readonly Change[], isInTransaction: boolean): Promise<Verdict[]> {
    const verdicts: Verdict[] = [];
    const done = new Set<Change>();
    for (const [index, change] of changes.entries()) {
      if (done.has(change)) continue;
      const rebuild = this.#rebuildAt(changes, index);
      const added = (name: string): boolean =>
        isInTransaction && changes.slice(0, index).some((each) => each.kind === 'add-constraint' && each.name === name);
      const objections = await (rebuild ? this.#rebuilt(change.table, rebuild.columns) : this.#change(change, added));
      if (rebuild) done.add(rebuild.rename);
      verdicts.push(...objections.map((objection) => ({ ...objection, statement: (rebuild ?? change).statement })));
    }
    return verdicts;
  }

  /** A table that is dropped after its rows went to a new one, which then takes its name, has only been altered. */
  #rebuildAt(changes: readonly Change[], index: number) {
    const { kind, table } = changes[index];
    if (kind !== 'drop-table' || !this.#altering.rebuildsTables) return undefined;
    const same = (a: TableName, b: TableName): boolean => this.#tables.isSame(a.name, b.name);
    const rename = changes.slice(index).find((each) => each.kind === 'rename-table' && same(each.to, table));
    const onCopy = changes.slice(0, index).filter((each) => rename && same(each.table, rename.table));
    const created = onCopy.findLast((each) => each.kind === 'create-table');
    const isFilled = onCopy.some((each) => each.kind === 'copy-rows' && same(each.from, table));
    return rename && created?.columns.length && isFilled ? { ...created, rename } : undefined;
  }

  async #rebuilt(name: TableName, columns: readonly ColumnDefinition[]): Promise<Objection[]> {
    const table = await this.#tables.get(name);
    if (!table || table === 'new') return [];
    const gone = (table.columns ?? []).filter(
      (old) => !columns.some((each) => this.#tables.isSame(each.name, old.name)),
    );
    const actions: Action[] = [
      ...gone.map(({ name }) => ({ kind: 'drop-column' as const, name })),
      ...columns.flatMap((column): Action[] =>
        this.#column(table, column.name) ? redefinition(column) : [{ kind: 'add-column', column }],
      ),
    ];
    return actions.flatMap((action) => this.#within(table, action, new Advice(this.database.dialect, name)) || []);
  }

  async #change(change: Change, wasJustAdded: (constraint: string) => boolean): Promise<Objection[]> {
    const advice = new Advice(this.database.dialect, change.table);
    if (change.kind === 'opaque') return this.isEmpty ? [] : [advice.opaque()];
    if (change.kind === 'drop-schema' || change.kind === 'rename-schema') {
      if (!(await this.#tables.areIn(change.table.name))) return [];
      return [change.kind === 'drop-schema' ? advice.dropSchema() : advice.renameSchema(change.to)];
    }
    if (change.kind === 'copy-rows') return [];
    const found = await this.#tables.get(change.table);
    if (change.kind === 'create-table') {
      if (!found || !change.mayExist) await this.#tables.set(change.table, 'new');
      return [];
    }
    // One that cannot be found may be on a search path that the migration sets.
    const isAbsent =
      found === null || (!found && (this.isEmpty || (change.kind === 'drop-table' && change.mayBeAbsent)));
    if (isAbsent) return [];
    const table = found ?? { columns: undefined, notNullChecks: new Map() };
    if (change.kind === 'drop-table' || change.kind === 'rename-table') await this.#tables.set(change.table, null);
    if (change.kind === 'rename-table') await this.#tables.set(change.to, table);
    if (table === 'new') return [];
    if (change.kind === 'drop-table') return [advice.dropTable()];
    if (change.kind === 'rename-table') return [advice.renameTable(change.to)];
    const objections = [this.#within(table, change, advice)];
    if (this.#altering.blocksWrites) objections.push(blocking(change, advice, wasJustAdded));
    return objections.filter((objection) => !!objection);
  }

  /** Applies a change to the columns or checks of a table that is in use. */
  #within(table: Table, action: Action, advice: Advice): Objection | false {
    const { canonicalType, isWidening } = this.#altering;
    const column = 'name' in action && action.name !== undefined ? this.#column(table, action.name) : undefined;
    const isInUse = !table.columns || column?.valueType !== undefined;
    switch (action.kind) {
      case 'add-column': {
        const { name, type, isNotNull, isFilled } = action.column;
        if (this.#column(table, name)) return false;
        table.columns?.push({ name, type, nullable: !isNotNull });
        return isNotNull && !isFilled && advice.addNotNull(name, type);
      }
      case 'drop-column':
        if (column) table.columns?.splice(table.columns.indexOf(column), 1);
        return isInUse && advice.dropColumn(action.name);
      case 'rename-column':
        if (this.#tables.isSame(action.name, action.to)) return false;
        if (column) column.name = action.to;
        return isInUse && advice.renameColumn(action.name, action.to, column?.type);
      case 'set-type': {
        const [from, to] = [column && canonicalType(column.type), canonicalType(action.type)];
        if (column) column.type = action.type;
        const keepsValues = from !== undefined && (from === to || isWidening(from, to, column?.valueType));
        return (action.convertsValues || !keepsValues) && advice.changeType(action.name, from, action.type);
      }
      case 'set-not-null': {
        const isProven = [...table.notNullChecks.values()].some(
          (check) => check.isValidated && check.column === action.name,
        );
        const wasNullable = column?.nullable ?? true;
        if (column) column.nullable = false;
        return wasNullable && !isProven && advice.setNotNull(action.name);
      }
      case 'add-constraint':
        if (action.notNull)
          table.notNullChecks.set(action.name ?? '', { column: action.notNull, isValidated: action.isValidated });
        return false;
      case 'validate':
        Object.assign(table.notNullChecks.get(action.name) ?? {}, { isValidated: true });
        return false;
      default:
        return false;
    }
  }

  #column({ columns }: Table, name: string): Column | undefined {
    return columns?.find((column) => this.#tables.isSame(column.name, name));
  }
}

/** What keeps others from writing to a table for as long as it takes to read all its rows. */
function blocking(action: Action, advice: Advice, wasJustAdded: (constraint: string) => boolean): Objection | false {
  switch (action.kind) {
    case 'build-index':
      return advice.buildIndex(action.concurrently);
    case 'add-key':
      return advice.addKey(action);
    case 'add-column': {
      const { name, isUnique, tested } = action.column;
      if (isUnique) return advice.addUniqueColumn(name);
      return tested !== undefined && advice.addTestedColumn(name, tested);
    }
    case 'add-constraint':
      return action.isValidated && advice.addConstraint(action.name, action.definition);
    case 'validate':
      return wasJustAdded(action.name) && advice.validateAtOnce(action.name);
    default:
      return false;
  }
}
