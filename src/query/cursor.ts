import { createHash } from 'node:crypto';
import { UsageError } from '../errors';

/** Enough to notice an accident. A cursor is no secret and no credential: its values are only ever bound. */
const CHECK_LENGTH = 8;

const ADVICE = 'Give "after" the "next" of the page before, unchanged, or leave it out.';

const SPELLINGS: Record<string, (text: string) => unknown> = {
  s: (text) => text,
  n: Number,
  i: BigInt,
  b: (text) => Buffer.from(text, 'base64'),
};

/**
 * Spells a row's place as text that is safe in a URL.
 * @param order Tells this order from any other.
 * @param cells As the driver read them.
 */
export function encodeCursor(order: string, cells: readonly unknown[]): string {
  const body = check(order) + Buffer.from(JSON.stringify(cells.map(spell))).toString('base64url');
  return check(body) + body;
}

export function decodeCursor(order: string, cursor: unknown, length: number): unknown[] {
  const body = typeof cursor === 'string' ? cursor.slice(CHECK_LENGTH) : '';
  if (cursor !== check(body) + body) throw damaged();
  if (!body.startsWith(check(order))) {
    throw refusal('The cursor belongs to another table or order. Keep the order, or start again without "after".');
  }
  try {
    const cells = JSON.parse(Buffer.from(body.slice(CHECK_LENGTH), 'base64url').toString()) as (string | null)[];
    if (cells.length === length)
      return cells.map((cell) => (cell === null ? null : SPELLINGS[cell[0]](cell.substring(1))));
  } catch {
    // It has a true check, but Klein did not make it.
  }
  throw damaged();
}

function spell(cell: unknown): string | null {
  if (cell === null) return null;
  if (ArrayBuffer.isView(cell)) return `b${Buffer.from(cell as Uint8Array).toString('base64')}`;
  return `${typeof cell === 'number' ? 'n' : typeof cell === 'bigint' ? 'i' : 's'}${String(cell)}`;
}

function check(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, CHECK_LENGTH);
}

function damaged(): UsageError {
  return refusal(`The cursor is damaged. ${ADVICE}`);
}

/** @param cause The driver's error. */
export function unfitCursor(cause: unknown): UsageError {
  return refusal(`The cursor has a value that does not fit its field. ${ADVICE}`, cause);
}

const refusals = new WeakSet<object>();

function refusal(message: string, cause?: unknown): UsageError {
  const error = new UsageError(message, { cause });
  refusals.add(error);
  return error;
}

/** Whether an error is the fault of whoever gave the cursor, and not of the query. */
export function isBadCursor(error: unknown): error is UsageError {
  return error instanceof UsageError && refusals.has(error);
}
