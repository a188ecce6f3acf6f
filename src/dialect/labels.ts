/** The pattern of an SQL string in which only a quote is escaped, by another. */
export const STRING = "'(?:[^']|'')*'";

/** The texts of the strings in a piece of SQL. */
export function labelsIn(sql: string): string[] {
  return (sql.match(new RegExp(STRING, 'g')) ?? []).map(unquoted);
}

/** A string or a name, without the quotes that it may have. */
export function unquoted(token: string): string {
  if (token.startsWith('[')) return token.slice(1, -1);
  return /^['"`]/.test(token) ? token.slice(1, -1).replaceAll(token[0].repeat(2), token[0]) : token;
}

/** Text as such a string. */
export function stringSql(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
