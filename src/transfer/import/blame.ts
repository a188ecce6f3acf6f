// Says which line, column and value a write failed for.
import type { Session } from '../../connection/session';
import type { Column, Table } from '../../connection/table';
import {
  CheckViolationError,
  ForeignKeyViolationError,
  KleinError,
  UniqueViolationError,
  ValidationError,
} from '../../errors';
import { keyOf, keyText } from '../../query/keys';
import { selectAmong } from '../../query/read';
import { ImportError } from './error';
import { faultIn, fieldsOf, type Entry, type Job } from './job';

const OF_A_ROW = /_VIOLATION$|^(VALIDATION|DATABASE|NOT_FOUND|STALE_RECORD|NOT_A_SCALAR)$/;

/**
 * Runs `write` in a savepoint. A failure does not say which row it is for, so the halves are then written in turn.
 * That also gets past a constraint that holds only if rows are written in the file's order.
 */
export async function writeOrBlame(
  session: Session,
  job: Job,
  entries: readonly Entry[],
  write: (session: Session, entries: readonly Entry[]) => Promise<void>,
): Promise<void> {
  try {
    await session.atomically((inner) => write(inner, entries));
  } catch (error) {
    if (error instanceof KleinError && !OF_A_ROW.test(error.code)) throw error;
    const canGoOn = !session.transaction?.root.endedBy;
    if (canGoOn && entries.length === 1) throw await blamed(session, job, entries[0], error);
    const half = entries.length >> 1;
    for (const part of canGoOn ? [entries.slice(0, half), entries.slice(half)] : []) {
      await writeOrBlame(session, job, part, write);
    }
    if (canGoOn && /^(UNIQUE|FOREIGN_KEY)_VIOLATION$/.test(Object(error).code)) return;
    const lines = entries.map(({ line }) => line);
    const place = { line: Math.min(...lines), lastLine: Math.max(...lines) };
    throw new ImportError(job.fileName, place, messageOf(error), error);
  }
}

async function blamed(session: Session, job: Job, entry: Entry, error: unknown): Promise<ImportError> {
  const orphan = error instanceof ForeignKeyViolationError && (await findOrphan(session, job, entry));
  if (orphan) return orphanError(job, entry, orphan.columns, orphan.parent, error);
  const fields = fieldsIn(job.table, error);
  return faultIn(job, entry, fields, messageOf(error) + upsertHint(job, fields, error), error);
}

/** A file is often imported a second time, to bring its rows up to date. */
function upsertHint({ table, headers, target }: Job, fields: readonly string[], error: unknown): string {
  const isOwn = error instanceof UniqueViolationError && error.table === table.name;
  if (target || !isOwn || fields.length === 0 || !fields.every((field) => headers.slotOf(field))) return '';
  return ` To update such rows from the file, give "upsert" (--upsert ${fields.join(',')}).`;
}

export function orphanError(job: Job, entry: Entry, columns: Column[], parent: string, cause: unknown): ImportError {
  return faultIn(job, entry, fieldsOf(columns), `It points at no row of ${parent}. Correct it, or add that row`, cause);
}

function messageOf(error: unknown): string {
  return String(Object(error).message || error);
}

function fieldsIn(table: Table, error: unknown): string[] {
  if (error instanceof ValidationError) {
    const [first] = Object.keys(error.details).filter(Boolean);
    return first ? [table.column(first)?.field ?? first.split('.')[0]] : [];
  }
  const failure = table.dialect.explain(Object(Object(error).cause));
  if (failure.kind === 'pastTimestamp') return (failure.columns ?? []).map((name) => table.column(name)?.field ?? name);
  const { columns = [], constraint = '' } = error instanceof KleinError ? (error as Partial<CheckViolationError>) : {};
  if (columns.length > 0 || !(error instanceof CheckViolationError)) return columns;
  // A check's name, or its condition, mostly has the column's name in it.
  const words = (text: string): string => ` ${text.toLowerCase().replace(/[^\p{L}\d]+/gu, ' ')} `;
  const rest = words(constraint).replace(words(table.info.name), ' ');
  return fieldsOf(table.columns.filter(({ name }) => rest.includes(words(name))));
}

/** Not every database says which key it is. */
async function findOrphan(
  session: Session,
  { table }: Job,
  { fields }: Entry,
): Promise<{ columns: Column[]; parent: string } | undefined> {
  for (const { columns: names, table: parent, references } of table.info.foreignKeys) {
    const columns = names.map((name) => table.mustColumn(name));
    const key = keyOf(fields, columns);
    if (!key) continue;
    const target = await session.table(parent);
    const to = references.map((name) => target.mustColumn(name));
    const own = parent === table.info.name && keyOf(fields, to);
    if (own && keyText(own, to) === keyText(key, to)) continue;
    const found = await selectAmong(session, { tableName: parent, primaryKey: undefined }, target, to, [key]);
    if (found.length === 0) return { columns, parent };
  }
  return undefined;
}
