// Reads one page of a list.
import type { Query } from '../../model/query';
import type { Options } from '../../model/types';
import { refusal } from '../../query/filter';
import { selectRows } from '../../query/read';
import { complete } from '../../relations/load';
import { pageBounds } from '../../wire/arguments';
import type { ListBody } from '../../wire/read';
import { keyFields, type Exposure } from './exposure';
import type { AskedList } from './params';

type Page = Omit<ListBody, 'data' | 'types'> & { records: unknown[] };

export async function readPage(
  query: Query,
  exposure: Exposure,
  asked: AskedList,
  limit: number,
  options: Options,
): Promise<Page> {
  const { page, after, count } = asked;
  const offset = page === undefined ? asked.offset : pageBounds(page, limit).offset;
  // A cursor spells out the key, beside the values that are sorted by.
  const key = keyFields(exposure);
  const hasCursors = key.length > 0 && key.every((field) => exposure.columns.has(field));
  if (after && !hasCursors) throw refusal('This list has no cursors. Use "page" or "offset".');
  const found =
    offset === undefined && hasCursors && limit > 0
      ? await byCursor(query, after || undefined, limit, options)
      : await byOffset(query, offset ?? 0, limit, options);
  const result: Page = page === undefined ? { ...found, limit } : { ...found, limit, page };
  if (!count) return result;
  const seesEnd = !found.more && !after && (found.records.length > 0 || !offset);
  result.total = seesEnd ? (offset ?? 0) + found.records.length : await query.count(options);
  if (page !== undefined) result.pages = Math.ceil(result.total / limit);
  return result;
}

async function byCursor(query: Query, after: string | undefined, limit: number, options: Options) {
  const { records, next } = await query.cursor({ after, limit }, options);
  return { records: records.toArray(), more: next !== null, next };
}

/** One row more than the page tells whether others follow. No relation is loaded for it, and no hook sees it. */
function byOffset(query: Query, offset: number, limit: number, options: Options) {
  const mapping = query['mapping'];
  return query['read']('all', options, async (session) => {
    const window = { offset, limit: limit + 1, breaksTies: true, primaryKey: mapping.primaryKey };
    const rows = await selectRows(session, mapping, { ...(await query['bound'](session)), ...window });
    const records = await complete(session, mapping, query['description'], rows.slice(0, limit));
    return { records, more: rows.length > limit };
  });
}
