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
