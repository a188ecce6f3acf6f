import type { TableName } from '../../dialect/schema';
import type { Action, TableAction } from './changes';
import { CONSTRAINTS, notNullColumn, readColumn, typeOf, type ColumnDefinition } from './column';
import type { Cursor } from './cursor';

/** What ADD and DROP may name in place of a column. */
const NO_COLUMN = ['index', 'key', 'fulltext', 'spatial', 'partition', 'exclude', 'system versioning', 'period for'];

/** Reads what follows `alter table`. */
export function readAlterTable(cursor: Cursor): TableAction[] {
  while (cursor.take('if exists', 'only'));
  const table = cursor.table();
  if (cursor.take('wait')) cursor.name();
  cursor.take('*', 'nowait');
  const actions = cursor.split(',').flatMap((clause) => readClause(clause, table));
  // The other clauses of a statement that renames its table are about that table too.
  const last = (action: Action): number => Number(action.kind === 'rename-table');
  return actions.sort((a, b) => last(a) - last(b)).map((action) => ({ ...action, table }));
}

function readClause(cursor: Cursor, table: TableName): Action[] {
  const verb = cursor.take('add', 'drop', 'rename', 'alter', 'modify', 'change', 'validate constraint', 'set schema');
  if (verb === 'validate constraint') return [{ kind: 'validate', name: cursor.name() }];
  if (verb === 'set schema') return [{ kind: 'rename-table', to: { ...table, schema: cursor.name() } }];
  if (verb === 'add' && cursor.sees(...CONSTRAINTS)) return readConstraint(cursor);
  if (!verb || (namesNoColumn(cursor, verb) && !cursor.sees('column'))) return [];
  const isColumn = cursor.take('column');
  cursor.take('if exists', 'if not exists');

  if (verb === 'add') {
    const definitions = cursor.sees('(') ? cursor.inside().split(',') : [cursor];
    return definitions.map((definition) => ({ kind: 'add-column', column: readColumn(definition) }));
  }
  if (verb === 'modify') return redefinition(readColumn(cursor));
  if (verb === 'rename' && !isColumn && (cursor.take('to', 'as') || !cursor.has('to'))) {
    const to = cursor.table();
    return [{ kind: 'rename-table', to: { ...to, schema: to.schema ?? table.schema } }];
  }
  const name = cursor.name();
  if (verb === 'drop') return [{ kind: 'drop-column', name }];
  if (verb === 'rename') return cursor.take('to') ? [{ kind: 'rename-column', name, to: cursor.name() }] : [];
  if (verb === 'change') {
    const column = readColumn(cursor);
    return [{ kind: 'rename-column', name, to: column.name }, ...redefinition(column)];
  }
  if (cursor.take('set not null')) return [{ kind: 'set-not-null', name }];
  return cursor.take('type', 'set data type') ? [readType(cursor, name)] : [];
}

/** Some of those words are not reserved everywhere, and a column may have one as its bare name. */
function namesNoColumn(cursor: Cursor, verb: string): boolean {
  if (cursor.sees(...CONSTRAINTS)) return true;
  if (!cursor.sees(...NO_COLUMN)) return false;
  const after = cursor.copy();
  after.name();
  if (verb !== 'add') return after.text !== '' && !after.sees('to', 'type', 'set', 'cascade', 'restrict');
  if (!cursor.sees('index', 'key')) return true;
  // An index lists names, where a type has numbers or nothing.
  after.until('(', 'default', 'check', 'references');
  const [first] = after.inside().rest;
  return first !== undefined && first.kind !== 'number';
}

/** What it takes to make a column what a definition says, whatever it was. */
export function redefinition({ name, type, isNotNull }: ColumnDefinition): Action[] {
  const typed: Action = { kind: 'set-type', name, type, convertsValues: false };
  return isNotNull ? [typed, { kind: 'set-not-null', name }] : [typed];
}

function readType(cursor: Cursor, name: string): Action {
  const type = typeOf(cursor.until('using', 'collate').rest);
  cursor.until('using');
  if (!cursor.take('using')) return { kind: 'set-type', name, type, convertsValues: false };
  // knex always writes `using (column::type)`.
  const expression = cursor.sees('(') ? cursor.inside() : cursor;
  const isCast = expression.name() === name && expression.take(': :') && typeOf(expression.rest) === type;
  return { kind: 'set-type', name, type, convertsValues: !isCast || (expression !== cursor && cursor.text !== '') };
}

function readConstraint(cursor: Cursor): Action[] {
  const name = cursor.take('constraint') && !cursor.sees(...CONSTRAINTS) ? cursor.name() : undefined;
  const key = cursor.take('primary key', 'unique');
  if (key) {
    if (cursor.sees('using index')) return [];
    const nulls = cursor.until('(').text;
    const columns = `(${cursor.inside().text}) ${nulls}`.trim();
    return [{ kind: 'add-key', name, isPrimary: key === 'primary key', columns }];
  }
  if (!cursor.sees('foreign key', 'check')) return [];
  const [definition, isValidated] = [cursor.text, !cursor.has('not valid')];
  const notNull = cursor.take('check') && notNullColumn(cursor);
  return [{ kind: 'add-constraint', name, definition, isValidated, notNull }];
}
