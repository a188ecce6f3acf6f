/** Every record of a query, by following its cursors. */
export async function walk(query, limit: number): Promise<any[]> {
  const all: unknown[] = [];
  const seen = new Set<string>();
  let after = null;
  do {
    const { records, next } = await query.cursor({ after, limit });
    if (seen.has(next)) throw new Error('The cursor goes round in a circle.');
    seen.add(next);
    all.push(...records);
    after = next;
  } while (after !== null);
  return all;
}
