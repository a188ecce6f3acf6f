// A table's declaration, with nothing in it that `declaredStructures` would assume.
import { isDeepStrictEqual } from 'node:util';
import { declaringOn } from '../../dialect/declaring';
import type { CheckStructure, ForeignKeyStructure, IndexStructure, TableStructure } from '../../dialect/structure';
import { statedActions } from '../../dialect/structure-common';
import type {
  ColumnDeclaration,
  DeclaringModel,
  ForeignKeyDeclaration,
  IndexDeclaration,
} from '../../model/declaration';
import { countsByType } from './declared-column';
import { startsAnIndex } from './declared-keys';
import { checkNameFor, columnCheckName, primaryKeyNameFor, usualName } from './declared-names';
import type { Site } from './declared-outline';
import { pulledColumn } from './pull-column';

/** The program's name for one of the database's. There is none if the identifier mappers can give it for no name. */
export function fieldFor(name: string, { names }: Site): string | undefined {
  return [names.toField(name), name].find((field) => names.toDatabase(field) === name);
}

/** @param others The tables that get a model too, so that a foreign key need not spell out their primary keys. */
export function pulledModel(table: TableStructure, others: readonly TableStructure[], site: Site): DeclaringModel {
  const { namesConstraints, namesPrimaryKey, isUniqueConstraint } = declaringOn(site.dialect);
  const field = (name: string): string => fieldFor(name, site) ?? name;
  const fields = (names: readonly string[]): string | string[] =>
    names.length === 1 ? field(names[0]) : names.map(field);
  const unlessUsual = (name: string | undefined, columns: readonly string[], suffix: string, isNamed: boolean) =>
    name === undefined || (isNamed && name === usualName(table.name, columns, suffix)) ? {} : { name };

  const key = table.primaryKey?.columns ?? [];
  const columns = new Map(
    table.columns.map((each) => [each.name, pulledColumn(each, key.includes(each.name), site.dialect)]),
  );

  for (const { name, valuesCheck } of table.columns) {
    const isUsual = namesConstraints && valuesCheck === `${table.name}_${name}_check`;
    if (valuesCheck && !isUsual) columns.get(name)!.valuesCheck = valuesCheck;
  }

  const foreignKeyOf = (each: ForeignKeyStructure): ForeignKeyDeclaration => {
    const target = others.find(({ name }) => name === each.table);
    const isAssumed = isDeepStrictEqual(
      each.references,
      target ? target.primaryKey?.columns : [site.names.toDatabase('id')],
    );
    return {
      columns: fields(each.columns),
      table: each.table.split('.').map(field).join('.'),
      ...(!isAssumed && { references: fields(each.references) }),
      ...unlessUsual(each.name, each.columns, 'foreign', namesConstraints),
      ...statedActions(each),
    };
  };
  const foreignKeys = table.foreignKeys.flatMap((each) => {
    const declared = foreignKeyOf(each);
    const { columns: own, table: target, name, references, ...actions } = declared;
    const column = columns.get(each.columns[0])!;
    if (Array.isArray(own) || name || references || column.references) return [declared];
    Object.assign(column, { references: target }, actions);
    return [];
  });

  const indexOf = (each: IndexStructure): IndexDeclaration => {
    const { unique, descending, where, nullsNotDistinct, isConstraint = false } = each;
    const isUsual = isConstraint === Boolean(unique && isUniqueConstraint && !where && !descending);
    return {
      columns: fields(each.columns),
      ...unlessUsual(each.name, each.columns, unique ? 'unique' : 'index', !isConstraint || namesConstraints),
      ...(unique && { unique }),
      ...(!isUsual && { constraint: isConstraint }),
      ...(descending && { descending: fields(descending) }),
      ...(where && { where }),
      ...(nullsNotDistinct && { nullsNotDistinct }),
    };
  };
  const listed: IndexStructure[] = [];
  const indexes = table.indexes.flatMap((each) => {
    const declared = indexOf(each);
    const { columns: own, unique, ...rest } = declared;
    const isPlain = Object.keys(rest).length === 0;
    if (isPlain && !Array.isArray(own)) {
      columns.get(each.columns[0])![unique ? 'unique' : 'index'] = true;
      return [];
    }
    listed.push(each);
    return [isPlain && !unique ? own : declared];
  });
  for (const [name, column] of columns) {
    if (!column.references) continue;
    const isImplied = !column.unique && !startsAnIndex(name, key, listed);
    if (isImplied && column.index) delete column.index;
    else if (isImplied) column.index = false;
  }

  const checkOf = ({ name, sql }: CheckStructure): (string | CheckStructure)[] => {
    if (name === undefined || (namesConstraints && name === checkNameFor(table.name, sql))) return [sql];
    const owner = [...columns].find(([column, { values }]) => name === columnCheckName(table.name, column, values));
    if (!owner || !namesConstraints) return [{ name, sql }];
    owner[1].check = sql;
    return [];
  };
  const checks = table.checks.flatMap(checkOf);

  const id = site.names.toDatabase('id');
  if (key.length === 0) {
    for (const [name, column] of columns) if (name === id || countsByType(column)) column.primary = false;
  }
  const keyName = table.primaryKey?.name;
  const isKeyNamed = keyName && (namesPrimaryKey === 'given' || keyName !== primaryKeyNameFor(table.name, key));
  const shortest = (column: ColumnDeclaration) => (Object.keys(column).length === 1 && column.type) || column;
  return {
    name: field(table.name),
    definition: {
      ...(key.length > 0 && !isDeepStrictEqual(key, [id]) && { primaryKey: fields(key) }),
      ...(isKeyNamed && { primaryKeyName: keyName }),
      columns: Object.fromEntries([...columns].map(([name, column]) => [field(name), shortest(column)])),
      ...(indexes.length > 0 && { indexes }),
      ...(foreignKeys.length > 0 && { foreignKeys }),
      ...(checks.length > 0 && { checks }),
    },
  };
}
