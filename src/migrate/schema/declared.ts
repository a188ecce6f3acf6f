import { tablesCalled } from '../../connection/spelling';
import { declaringOn } from '../../dialect/declaring';
import type { DeclaredTable, IndexStructure, TableStructure } from '../../dialect/structure';
import { didYouMean, quoted, UsageError } from '../../errors';
import type { ColumnDeclaration, DeclaringModel } from '../../model/declaration';
import { declaredColumn, typeOfKey } from './declared-column';
import { declaredChecks, declaredForeignKeys, declaredIndexes, type FindTable } from './declared-keys';
import { primaryKeyNameFor } from './declared-names';
import { Outline, type Site } from './declared-outline';

/**
 * The tables that models declare, as they would be read from the database. It sends no statement.
 *
 * @param tables Those in the database. A model's name means one of them just as it does in a query.
 */
export function declaredStructures(
  models: readonly DeclaringModel[],
  site: Site,
  tables: readonly string[] = [],
): DeclaredTable[] {
  const toDatabase = (name: string): string =>
    name
      .split('.')
      .map((part) => site.names.toDatabase(part))
      .join('.');
  // A table that one model has by its very name is not what another model's name means.
  const claimed = new Set(
    models.flatMap(({ name, definition }) => [name, String(definition.renamedFrom)].map(toDatabase)),
  );
  const outlines = new Map<string, Outline>();
  for (const model of models) {
    const own = toDatabase(model.name);
    const outline = new Outline(
      model,
      site,
      tables.filter((table) => table === own || !claimed.has(table)),
    );
    if (outlines.has(outline.name)) outline.refuse(`is the second that declares ${outline.name}. Keep one.`);
    outlines.set(outline.name, outline);
  }
  const known = [...new Set([...outlines.keys(), ...tables])];
  const find: FindTable = (given) => {
    const meant = tablesCalled(toDatabase(given), known);
    const name = meant.length === 1 ? meant[0] : toDatabase(given);
    return { name, outline: outlines.get(name) };
  };

  const declared = [...outlines.values()].map((outline) => structureOf(outline, find, known));
  for (const { name, renamedFrom } of declared) {
    const other =
      renamedFrom && declared.find((each) => each.name !== name && [each.name, each.renamedFrom].includes(renamedFrom));
    if (other)
      outlines
        .get(name)!
        .refuse(`is renamed from ${renamedFrom}, which the model ${other.name} also claims. Keep one.`);
  }
  return declared;
}

function structureOf(table: Outline, find: FindTable, known: readonly string[]): DeclaredTable {
  const { dialect, names } = table.site;
  const columns = [...table.columns].map(([name, column]) => {
    const owner = table.owner(`column ${quoted(name)}`);
    return declaredColumn(owner, name, typed(owner, column, find, known), table.key.includes(name), dialect);
  });
  const counter = columns.find(({ name, autoIncrement }) => autoIncrement && table.key.join() !== name);
  if (counter && !declaringOn(dialect).countsOutsideKey) {
    table.refuse(
      `has ${quoted(counter.name)} count by itself, which on ${dialect.title} only a whole primary key can.`,
    );
  }
  const [indexes, foreignKeys, checks] = [
    declaredIndexes(table),
    declaredForeignKeys(table, find),
    declaredChecks(table),
  ];
  for (const parts of [indexes, foreignKeys, checks]) {
    const twice = parts.find(({ name }, place) => name && parts.findIndex((each) => each.name === name) < place);
    if (twice) table.refuse(`declares ${quoted(twice.name)} twice. Leave one out, or give it another "name".`);
  }
  const isImplied = ({ name, columns, unique, descending }: IndexStructure): boolean =>
    !unique && !descending && foreignKeys.some((key) => key.name === name && key.columns.join() === columns.join());
  const { renamedFrom } = table.definition;
  return {
    name: table.name,
    columns,
    ...(table.key.length > 0 && { primaryKey: primaryKeyOf(table) }),
    indexes: indexes.filter((index) => !(declaringOn(dialect).indexesForeignKeys && isImplied(index))),
    foreignKeys,
    checks,
    unsupported: [],
    ...(renamedFrom && { renamedFrom: names.toDatabase(renamedFrom) }),
    columnsRenamedFrom: renamedColumns(table),
  };
}

/** A column that has only `references` takes the type of that key, which may have taken it from another. */
function typed(owner: string, column: ColumnDeclaration, find: FindTable, known: readonly string[]): ColumnDeclaration {
  const seen = new Set<ColumnDeclaration>();
  let source = column;
  while (!source.type && source.sqlType === undefined) {
    const { name, outline } = find(source.references!);
    const key = outline?.key.length === 1 ? outline.columns.get(outline.key[0])! : undefined;
    if (!key || seen.has(key)) {
      const hint = known.includes(name) ? '' : didYouMean(name, known);
      throw new UsageError(
        `${owner} needs a "type", as no model gives ${quoted(name)} a key of one typed column.${hint}`,
      );
    }
    seen.add((source = key));
  }
  return source === column ? column : { ...typeOfKey(source), ...column };
}

function primaryKeyOf(table: Outline): TableStructure['primaryKey'] {
  const { namesPrimaryKey } = declaringOn(table.site.dialect);
  const usual = primaryKeyNameFor(table.name, table.key);
  const name = table.definition.primaryKeyName ?? (namesPrimaryKey === 'always' ? usual : undefined);
  return { ...(name && namesPrimaryKey !== 'never' && { name: table.checkedName(name) }), columns: table.key };
}

function renamedColumns(table: Outline): Map<string, string> {
  const renamed = new Map<string, string>();
  for (const [name, { renamedFrom }] of table.columns) {
    if (!renamedFrom) continue;
    const before = table.site.names.toDatabase(renamedFrom);
    // It could not be told whether such a rename has been done.
    if (table.columns.has(before) || [...renamed.values()].includes(before)) {
      table.refuse(
        `renames ${quoted(before)} to ${quoted(name)}, and has another use for that name. Do one at a time.`,
      );
    }
    renamed.set(name, before);
  }
  return renamed;
}
