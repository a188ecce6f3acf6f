// What only the stored text of a CREATE statement says. SQLite has accepted that text, so nothing here checks it.
import { phrases } from '../structure-common';
import { tokenize, type Token } from '../tokens';

/** Parentheses, and what they hold. */
interface Group {
  readonly kind: 'group';
  readonly items: Item[];
}

type Item = (Token | Group) & { readonly isSpaced: boolean };

export interface Constraint {
  readonly kind: 'primary' | 'unique' | 'foreign' | 'check';
  readonly name: string | undefined;
  /** As they are written, which may be in another case than the table's. */
  readonly columns: readonly string[];
  /** A check's condition. */
  readonly sql?: string;
  /** A check's labels, if it is `column in ('a', 'b')` and no more. Its `columns` is then that column. */
  readonly values?: readonly string[];
}

export interface ColumnDdl {
  collation?: string;
  generatedSql?: string;
}

export interface TableDdl {
  /** In the table's order. */
  readonly columns: ColumnDdl[];
  readonly constraints: Constraint[];
  readonly unsupported: string[];
  counts: boolean;
}

const TABLE_CONSTRAINTS = ['constraint', 'primary', 'unique', 'check', 'foreign'];

export function parseTable(sql: string): TableDdl {
  const table: TableDdl = { columns: [], constraints: [], unsupported: [], counts: false };
  const body = parse(sql).find(isGroup);
  for (const items of split(body)) {
    if (TABLE_CONSTRAINTS.includes(wordOf(items[0]))) readClauses(items, undefined, table);
    else table.columns.push(readClauses(items.slice(1), valueOf(items[0]), table));
  }
  return table;
}

/** The condition of a partial index. */
export function conditionOf(sql: string): string {
  const items = parse(sql);
  return textOf(items.slice(items.findIndex(isGroup) + 2));
}

/** Adds the constraints of one column, or of the table, to `table`. Commas between the latter are optional. */
function readClauses(items: Item[], column: string | undefined, table: TableDdl): ColumnDdl {
  const own: ColumnDdl = {};
  let columns = column === undefined ? [] : [column];
  const about = (clause: string): string => `the "${clause}" of ${columns.join(', ')}`;
  items.forEach((item, index) => {
    const [word, next] = [wordOf(item), items[index + 1]];
    const name = wordOf(items[index - 2]) === 'constraint' ? valueOf(items[index - 1]) : undefined;
    if (word === 'primary' || word === 'unique' || word === 'foreign') {
      const list = column === undefined ? items.slice(index).find(isGroup) : undefined;
      if (list) columns = split(list).map(([first]) => valueOf(first));
      table.constraints.push({ kind: word, name, columns });
      table.counts ||= wordOf(list?.items.at(-1)) === 'autoincrement';
    } else if (word === 'references' && column !== undefined) {
      table.constraints.push({ kind: 'foreign', name, columns });
    } else if (word === 'check' && isGroup(next)) {
      table.constraints.push({ kind: 'check', name, sql: textOf(next.items), columns: [], ...among(next.items) });
    } else if (word === 'as' && isGroup(next)) {
      own.generatedSql = textOf(next.items);
    } else if (word === 'collate') {
      own.collation = valueOf(next).toLowerCase();
    }
    table.counts ||= word === 'autoincrement';
    table.unsupported.push(
      ...phrases(
        word === 'on' && wordOf(next) === 'conflict' && about(`on conflict ${wordOf(items[index + 2])}`),
        word === 'deferrable' &&
          wordOf(items[index - 1]) !== 'not' &&
          wordOf(items[index + 2]) === 'deferred' &&
          about('deferrable initially deferred'),
      ),
    );
  });
  return own;
}

function among(items: Item[]): Pick<Constraint, 'columns' | 'values'> | undefined {
  const [column, operator, list] = items;
  if (items.length !== 3 || wordOf(operator) !== 'in' || !isGroup(list)) return undefined;
  const labels = split(list);
  const isPlain = labels.every((label) => label.length === 1 && label[0].kind === 'string');
  if (!isPlain || (column.kind !== 'word' && column.kind !== 'name')) return undefined;
  return { columns: [column.value], values: labels.map(([label]) => valueOf(label)) };
}

function parse(sql: string): Item[] {
  const open: Item[][] = [[]];
  let end = 0;
  for (const token of tokenize(sql, { id: 'sqlite' })) {
    if (token.kind === 'comment') continue;
    const isSpaced = token.start > end;
    const item: Item = token.text === '(' ? { kind: 'group', items: [], isSpaced } : { ...token, isSpaced };
    end = token.end;
    if (token.text === ')') open.pop();
    else open[open.length - 1].push(item);
    if (isGroup(item)) open.push(item.items);
  }
  return open[0];
}

/** On one line and without comments, so that more SQL can follow it. */
function textOf(items: Item[]): string {
  return items
    .map((item, index) => {
      const space = index > 0 && item.isSpaced ? ' ' : '';
      return space + (isGroup(item) ? `(${textOf(item.items)})` : item.text);
    })
    .join('');
}

function split(group: Group | undefined): Item[][] {
  const parts: Item[][] = [[]];
  for (const item of group?.items ?? []) {
    if (item.kind === 'symbol' && item.text === ',') parts.push([]);
    else parts[parts.length - 1].push(item);
  }
  return parts;
}

function isGroup(item: Item | undefined): item is Item & Group {
  return item?.kind === 'group';
}

function wordOf(item: Item | undefined): string {
  return item?.kind === 'word' ? item.text.toLowerCase() : '';
}

function valueOf(item: Item): string {
  return isGroup(item) ? valueOf(item.items[0]) : item.value;
}
