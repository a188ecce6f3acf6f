import type { Column, TableChange } from '../../dialect/ddl';
import type { Changes } from './changes';

export function lossesOf({ up }: Changes): string[] {
  return up.flatMap(({ losses = [] }) => losses);
}

/** What may go wrong, or may not be meant. */
export function cautionsOf({ diff }: Changes): string[] {
  return diff.changed.flatMap((change) => [...ofRequired(change), ...ofRenames(change)]);
}

/** Whether rows that are there when the column comes have no value for it. */
export function needsValue({ nullable, defaultSql, autoIncrement, generated }: Column): boolean {
  return !nullable && defaultSql === undefined && !autoIncrement && !generated;
}

function ofRequired({ to: table, columns, altered }: TableChange): string[] {
  return [
    ...columns.added
      .filter(needsValue)
      .map(({ name }) => `Rows that ${table.name} has already need a value for ${name}. Give it a default.`),
    ...altered
      .filter(({ from, to }) => from.nullable && !to.nullable)
      .map(({ to }) => `${table.name}.${to.name} becomes required, so rows that hold null need a value first.`),
  ];
}

function ofRenames({ to, columns: { dropped, added } }: TableChange): string[] {
  const isNew = ({ name, generated }: Column): boolean => !generated && !dropped.some((each) => each.name === name);
  if (dropped.every(({ generated }) => generated) || !added.some(isNew)) return [];
  return [`${to.name} both loses and gains a column. If that is a rename, give the new column "renamedFrom".`];
}
