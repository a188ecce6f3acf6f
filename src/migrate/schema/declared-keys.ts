// The indexes, foreign keys and checks that a model declares, on its columns and in its lists.
import { declaringOn } from '../../dialect/declaring';
import type { Action, CheckStructure, ForeignKeyStructure, IndexStructure } from '../../dialect/structure';
import { spelling } from '../../dialect/structure-common';
import { quoted, UsageError } from '../../errors';
import type { ForeignKeyDeclaration, IndexDeclaration } from '../../model/declaration';
import { checkNameFor, columnCheckName, usualName } from './declared-names';
import type { Outline } from './declared-outline';
import { CHECK, FOREIGN_KEY, INDEX, shaped } from './declared-shapes';

/** A table that a foreign key names. It has an outline if a model declares it. */
export type FindTable = (name: string) => { readonly name: string; readonly outline?: Outline };

export function declaredIndexes(table: Outline): IndexStructure[] {
  const listed = (table.definition.indexes ?? []).map((given, place) => {
    const owner = table.owner(`index ${place + 1}`);
    const isShort = typeof given === 'string' || Array.isArray(given);
    const index = shaped(owner, (isShort ? { columns: given } : given) as IndexDeclaration, INDEX, 'columns');
    return indexOf(table, owner, table.columnsOf(index.columns), index);
  });
  const onColumns = [...table.columns].flatMap(([name, { unique, index, references }]) => {
    const isCovered = unique || startsAnIndex(name, table.key, listed);
    const owner = table.owner(`column ${quoted(name)}`);
    return [
      ...(unique ? [indexOf(table, owner, [name], { unique })] : []),
      ...((index ?? (references && !isCovered)) ? [indexOf(table, owner, [name], {})] : []),
    ];
  });
  return [...onColumns, ...listed];
}

export function startsAnIndex(column: string, key: readonly string[], indexes: readonly IndexStructure[]): boolean {
  return key[0] === column || indexes.some(({ columns, where }) => columns[0] === column && !where);
}

function indexOf(table: Outline, owner: string, columns: string[], index: Partial<IndexDeclaration>): IndexStructure {
  const refuse = (problem: string): never => {
    throw new UsageError(`${owner} ${problem}`);
  };
  const { dialect } = table.site;
  const declaring = declaringOn(dialect);
  const { unique = false, where, nullsNotDistinct, constraint } = index;
  const downwards = table.columnsOf(index.descending ?? []);
  const descending = columns.filter((column) => downwards.includes(column));
  if (descending.length < downwards.length) refuse('has a column in "descending" that is not among its "columns".');
  if (!unique && (nullsNotDistinct || constraint)) {
    refuse(`has "${constraint ? 'constraint' : 'nullsNotDistinct'}", which needs unique: true.`);
  }
  if (nullsNotDistinct && !declaring.supportsNullsNotDistinct) {
    refuse(`has "nullsNotDistinct", which ${dialect.title} does not have. Make its columns required instead.`);
  }
  if (where && !declaring.supportsPartialIndexes) {
    refuse(`has "where", but ${dialect.title} has no partial indexes. Index a generated column instead.`);
  }
  if (where && constraint) refuse('has "where", so it cannot be a constraint. Leave "constraint" out.');

  const usual = declaring.isUniqueConstraint;
  const isConstraint = unique && usual !== undefined && (constraint ?? (usual && !where && descending.length === 0));
  const isNamed = !isConstraint || declaring.namesConstraints;
  const name = index.name ?? (isNamed ? usualName(table.name, columns, unique ? 'unique' : 'index') : undefined);
  return {
    ...(name && { name: table.checkedName(name) }),
    columns,
    ...(descending.length > 0 && { descending }),
    unique,
    ...(isConstraint && { isConstraint }),
    ...(nullsNotDistinct && { nullsNotDistinct }),
    ...(where && { where }),
  };
}

export function declaredForeignKeys(table: Outline, find: FindTable): ForeignKeyStructure[] {
  const onColumns = [...table.columns].flatMap(([name, { references, onDelete, onUpdate }]) => {
    const owner = table.owner(`column ${quoted(name)}`);
    return references ? [foreignKeyOf(table, owner, [name], { table: references, onDelete, onUpdate }, find)] : [];
  });
  const listed = (table.definition.foreignKeys ?? []).map((given, place) => {
    const owner = table.owner(`foreign key ${place + 1}`);
    const key = shaped(owner, given, FOREIGN_KEY, 'columns', 'table');
    return foreignKeyOf(table, owner, table.columnsOf(key.columns), key, find);
  });
  return [...onColumns, ...listed];
}

function foreignKeyOf(
  table: Outline,
  owner: string,
  columns: string[],
  key: Omit<ForeignKeyDeclaration, 'columns'>,
  find: FindTable,
): ForeignKeyStructure {
  const { dialect, names } = table.site;
  const { namesConstraints, sameActions } = declaringOn(dialect);
  const { name: target, outline } = find(key.table);
  const references = outline
    ? key.references
      ? outline.columnsOf(key.references)
      : outline.key
    : [key.references ?? 'id'].flat().map((field) => names.toDatabase(field));
  if (references.length !== columns.length) {
    throw new UsageError(
      `${owner} points from (${columns.join(', ')}) at ${target} (${references.join(', ')}). ` +
        'Give as many "references" as "columns", in "foreignKeys".',
    );
  }
  const actionOf = (action: Action = 'no action'): Action => sameActions?.[action] ?? action;
  const name = key.name ?? (namesConstraints ? usualName(table.name, columns, 'foreign') : undefined);
  return {
    ...(name && { name: table.checkedName(name) }),
    columns,
    table: target,
    references,
    onDelete: actionOf(key.onDelete),
    onUpdate: actionOf(key.onUpdate),
    ...spelling(key, (action) => sameActions !== undefined && actionOf(action) === 'no action'),
  };
}

export function declaredChecks(table: Outline): CheckStructure[] {
  const { namesConstraints } = declaringOn(table.site.dialect);
  const checkOf = (sql: string, given: string | undefined, usual: string): CheckStructure => {
    const name = given ?? (namesConstraints ? usual : undefined);
    return { ...(name && { name: table.checkedName(name) }), sql };
  };
  const onColumns = [...table.columns].flatMap(([name, { check, values }]) =>
    check ? [checkOf(check, undefined, columnCheckName(table.name, name, values))] : [],
  );
  const listed = (table.definition.checks ?? []).map((given, place) => {
    const check = typeof given === 'string' ? { sql: given } : given;
    const { name, sql } = shaped(table.owner(`check ${place + 1}`), check, CHECK, 'sql');
    return checkOf(sql, name, checkNameFor(table.name, sql));
  });
  return [...onColumns, ...listed];
}
