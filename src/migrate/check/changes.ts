import { alteringOn } from '../../dialect/altering';
import type { Dialect } from '../../dialect/dialect';
import type { TableName } from '../../dialect/schema';
import { splitStatements } from '../../dialect/statements';
import { tokenize } from '../../dialect/tokens';
import { readAlterTable } from './alter-table';
import { CONSTRAINTS, readColumn, type ColumnDefinition } from './column';
import { Cursor } from './cursor';

export type Action =
  | { kind: 'create-table'; columns: ColumnDefinition[]; mayExist: boolean }
  | { kind: 'drop-table'; mayBeAbsent: boolean }
  | { kind: 'drop-schema' }
  | { kind: 'rename-schema'; to: string }
  | { kind: 'rename-table'; to: TableName }
  | { kind: 'copy-rows'; from: TableName }
  | { kind: 'add-column'; column: ColumnDefinition }
  | { kind: 'drop-column'; name: string }
  | { kind: 'rename-column'; name: string; to: string }
  | { kind: 'set-type'; name: string; type: string; convertsValues: boolean }
  | { kind: 'set-not-null'; name: string }
  | { kind: 'build-index'; concurrently: string }
  | { kind: 'add-key'; name?: string; isPrimary: boolean; columns: string }
  | { kind: 'add-constraint'; name?: string; definition: string; isValidated: boolean; notNull?: string }
  | { kind: 'validate'; name: string }
  /** It runs SQL that is not in the text. */
  | { kind: 'opaque' };

export type TableAction = Action & { readonly table: TableName };

/** One thing that a statement does to a table. */
export type Change = TableAction & { readonly statement: string };

const NO_TABLE: TableName = { schema: undefined, name: '' };
const IN_A_BLOCK = [
  'alter table',
  'drop table',
  'alter schema',
  'drop schema',
  'create table',
  'create index',
  'create unique index',
];

/** What some SQL does to the schema. Statements that cannot be dangerous give nothing. */
export function changesIn(sql: string, dialect: Dialect): Change[] {
  const { foldsNames } = alteringOn(dialect);
  return splitStatements(sql, dialect).flatMap(({ text: statement, tokens }) => {
    const cursor = new Cursor(sql, tokens, foldsNames);
    const body = cursor.sees('do') && tokens.find(({ kind }) => kind === 'string')?.value;
    const actions = body
      ? inBlock(cursorOn(body, dialect))
      : cursor.sees('begin not atomic')
        ? inBlock(cursor)
        : readStatement(cursor);
    return actions.map((action) => ({ ...action, statement }));
  });
}

export function cursorOn(sql: string, dialect: Dialect): Cursor {
  const tokens = tokenize(sql, dialect).filter(({ kind }) => kind !== 'comment');
  return new Cursor(sql, tokens, alteringOn(dialect).foldsNames);
}

/** Every branch of a procedural block is taken to run. */
function inBlock(block: Cursor): TableAction[] {
  return block.split(';').flatMap((cursor) => {
    cursor.until(...IN_A_BLOCK, 'trigger', 'grant', 'revoke', 'execute', 'call');
    return readStatement(cursor);
  });
}

function readStatement(cursor: Cursor): TableAction[] {
  if (cursor.take('alter table', 'alter ignore table', 'alter online table')) return readAlterTable(cursor);
  if (cursor.take('create')) return readCreate(cursor);
  if (cursor.take('execute', 'call')) return [{ kind: 'opaque', table: NO_TABLE }];
  if (cursor.take('drop table', 'drop tables')) {
    const mayBeAbsent = Boolean(cursor.take('if exists'));
    return cursor.split(',').map((part) => ({ kind: 'drop-table', table: part.table(), mayBeAbsent }));
  }
  if (cursor.take('drop schema', 'drop database')) {
    cursor.take('if exists');
    return cursor.split(',').map((part) => ({ kind: 'drop-schema', table: part.table() }));
  }
  if (cursor.take('alter schema')) {
    const table = cursor.table();
    return cursor.take('rename to') ? [{ kind: 'rename-schema', table, to: cursor.name() }] : [];
  }
  if (cursor.take('rename table', 'rename tables')) {
    cursor.take('if exists');
    return cursor.split(',').map((part) => {
      const table = part.until('to').table();
      part.take('to');
      return { kind: 'rename-table', table, to: part.table() };
    });
  }
  if (!cursor.take('insert')) return [];
  cursor.until('into');
  cursor.take('into');
  const table = cursor.table();
  cursor.until('from', 'values');
  return cursor.take('from') ? [{ kind: 'copy-rows', table, from: cursor.table() }] : [];
}

function readCreate(cursor: Cursor): TableAction[] {
  const replaces = cursor.take('or replace');
  const index = cursor.take('index', 'unique index');
  if (index) {
    const concurrently = `create ${index} concurrently ${cursor.text}`;
    if (cursor.take('concurrently')) return [];
    cursor.until('on');
    cursor.take('on');
    // On a partitioned table alone, it builds nothing.
    return cursor.take('only') ? [] : [{ kind: 'build-index', table: cursor.table(), concurrently }];
  }
  while (cursor.take('global', 'local', 'temporary', 'temp', 'unlogged', 'virtual', 'foreign'));
  if (!cursor.take('table', 'materialized view')) return [];
  const mayExist = Boolean(cursor.take('if not exists'));
  const table = cursor.table();
  const parts = cursor.inside().split(',');
  const columns = parts.filter((part) => part.text && !part.sees(...CONSTRAINTS)).map(readColumn);
  const created: TableAction = { kind: 'create-table', table, columns, mayExist };
  return replaces ? [{ kind: 'drop-table', table, mayBeAbsent: true }, created] : [created];
}
