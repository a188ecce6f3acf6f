/** The length of a type that holds text of a varying one. */
export function lengthOf(type: string): number | undefined {
  if (type === 'text' || type === 'varchar') return Infinity;
  const length = /^varchar\((\d+)\)$/.exec(type)?.[1];
  return length === undefined ? undefined : Number(length);
}

export function isLongerText(from: string, to: string): boolean {
  return (lengthOf(to) ?? NaN) >= (lengthOf(from) ?? NaN);
}

export function respelt(type: string, spellings: readonly (readonly [RegExp, string])[]): string {
  return spellings.reduce((text, [pattern, spelling]) => text.replace(pattern, spelling), type);
}
