import { STATUS_CODES } from 'node:http';
import { KleinError, quoted, ValidationError } from '../errors';
import { isBadCursor } from '../query/cursor';
import { HttpError, PROBLEM_TYPE, wasReceived, type Problem } from '../wire/problem';
import type { Reply } from './transport/types';

/** Whether a problem may name a field. */
export type MayName = (field: string) => boolean;

/** What is said of an error. */
interface Telling extends Pick<Problem, 'status' | 'code' | 'detail' | 'details' | 'columns'> {
  headers?: Record<string, string>;
}

const BUSY = 'The database is busy. Try again.';
const MOST_IN_DETAIL = 10;

/** By code: the status, and what is said in place of a message that may name tables, constraints or hosts. */
const ANSWERS = new Map<string, [status: number, detail?: string]>([
  ['INVALID_FILTER', [400]],
  ['SEARCH_TOO_LONG', [400]],
  ['INVALID_INPUT', [400, 'The body must be an object with the fields of one record, and at most 2,000 of them.']],
  ['NOT_A_SCALAR', [400, 'A field that holds a single value was given an object or an array.']],
  ['NOT_FOUND', [404, 'There is no such record.']],
  ['STALE_RECORD', [409, 'Someone else has changed the record. Read it again.']],
  ['UNIQUE_VIOLATION', [409, 'Another record already has the same value.']],
  ['FOREIGN_KEY_VIOLATION', [409, 'The record refers to one that does not exist, or another still refers to it.']],
  ['DESTROY_CANCELLED', [409, 'The record cannot be destroyed.']],
  ['CHECK_VIOLATION', [422, 'The record fails a check of the database.']],
  ['AFTER_COMMIT_FAILED', [500, 'The change was saved, but a step after it failed.']],
  ['COMMIT_UNKNOWN', [500, 'It is not known whether the change was saved.']],
  ['CONNECTION', [503, 'The database cannot be reached.']],
  ['DEADLOCK', [503, BUSY]],
  ['SERIALIZATION_FAILURE', [503, BUSY]],
  ['DATABASE_BUSY', [503, BUSY]],
  ['LOCKED', [503, BUSY]],
  ['TIMEOUT', [503, 'The database took too long.']],
  ['ABORTED', [503, 'The request was cancelled.']],
]);

/** The SQLSTATEs of a value that only the database could tell was too long, out of range or badly written. */
const UNFIT_VALUE = /^22(001|003|007|008|021|P02|P05)$/;

const INTERNAL: Telling = { status: 500, code: 'INTERNAL', detail: 'The server could not answer this request.' };

/** The reply to an error, and whether it keeps from the client something that the developer must hear of. */
export function problemFor(error: unknown, mayName: MayName): { reply: Reply; isUntold: boolean } {
  const { status, headers, ...told } = tell(error, mayName);
  const body: Problem = { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, ...told };
  const isMute = error instanceof ValidationError && !isEmpty(error.details) && isEmpty(told.details);
  return {
    reply: { status, headers: { 'cache-control': 'no-store', ...headers, 'content-type': PROBLEM_TYPE }, body },
    isUntold: status >= 500 || isMute,
  };
}

function tell(error: unknown, mayName: MayName): Telling {
  if (isBadCursor(error)) return { status: 400, code: 'INVALID_FILTER', detail: error.message };
  if (!(error instanceof KleinError)) return INTERNAL;
  const { code, message } = error;
  if (error instanceof HttpError && !wasReceived(error)) {
    const given = Object.entries(error.headers).map(([name, value]) => [name.toLowerCase(), value]);
    // HTTP has no 401 without a challenge.
    const headers = { ...(error.status === 401 && { 'www-authenticate': 'Bearer' }), ...Object.fromEntries(given) };
    return { status: error.status, code, detail: message, headers };
  }
  const columns = (error as { columns?: string[] }).columns?.filter(mayName);
  if (error instanceof ValidationError) return { status: 422, code, ...failuresOf(error, mayName), columns };
  if (code === 'DATABASE' && isUnfitValue(error.cause)) {
    return { status: 400, code: 'INVALID_INPUT', detail: 'A value does not suit the type of its field.' };
  }
  const answer = ANSWERS.get(code);
  if (!answer) return INTERNAL;
  const [status, detail = message] = answer;
  const named = columns?.length ? ` See ${columns.map(quoted).join(', ')}.` : '';
  return { status, code, detail: detail + named, columns, headers: detail === BUSY ? { 'retry-after': '1' } : {} };
}

function failuresOf(error: ValidationError, mayName: MayName): Pick<Problem, 'detail' | 'details'> {
  // Klein's own have details or a table. One with neither is the application's, and its message is all that it says.
  if (isEmpty(error.details) && !('table' in error)) return { detail: error.message, details: {} };
  const shown = Object.entries(error.details).filter(([path]) => path === '' || mayName(path));
  const sentences = shown.flatMap(([path, messages]) => [messages].flat().map((each) => `${path} ${each}`.trim()));
  const listed = sentences.slice(0, MOST_IN_DETAIL).map((each) => each.replace(/\.$/, ''));
  if (sentences.length > listed.length) listed.push(`and ${sentences.length - listed.length} more`);
  const reasons = listed.length > 0 ? `: ${listed.join('; ')}` : '';
  return { detail: `The record is not valid${reasons}.`, details: Object.fromEntries(shown) };
}

function isUnfitValue(cause: unknown): boolean {
  const { sqlState, code } = Object(cause) as { sqlState?: unknown; code?: unknown };
  return UNFIT_VALUE.test(String(sqlState ?? code));
}

function isEmpty(details: object | undefined): boolean {
  return Object.keys(details ?? {}).length === 0;
}
