import type { Action, ForeignKeyStructure } from './structure';

type Absent = undefined | null | false | '';

/** The optional fields of a structure that have something to say. The others are absent, so that structures compare. */
export function present<Fields extends object>(
  fields: Fields,
): { [Name in keyof Fields]?: Exclude<Fields[Name], Absent> } {
  const said = Object.entries(fields).filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  return Object.fromEntries(said) as never;
}

export function phrases(...candidates: (string | Absent)[]): string[] {
  return candidates.filter((each): each is string => Boolean(each));
}

export function sameList(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((each, index) => each === b[index]);
}

/** The actions that a foreign key's DDL must say. */
export function statedActions(key: ForeignKeyStructure): { onDelete?: Action; onUpdate?: Action } {
  const stated = (action: Action): Action | undefined => (action === 'no action' ? undefined : action);
  const { onDelete = stated(key.onDelete), onUpdate = stated(key.onUpdate) } = key.spelt ?? {};
  return present({ onDelete, onUpdate });
}

/** A foreign key's `spelt`, from the words given for its actions. `isKept` says which of those the database shows. */
export function spelling(
  { onDelete, onUpdate }: { onDelete?: Action; onUpdate?: Action },
  isKept: (action: Action) => boolean,
): Pick<ForeignKeyStructure, 'spelt'> {
  const kept = (action?: Action): Action | undefined => (action && isKept(action) ? action : undefined);
  const spelt = present({ onDelete: kept(onDelete), onUpdate: kept(onUpdate) });
  return Object.keys(spelt).length > 0 ? { spelt } : {};
}
