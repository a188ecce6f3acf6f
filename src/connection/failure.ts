import type { Dialect, Failure, Sql } from '../dialect/dialect';
import {
  CheckViolationError,
  ConnectionError,
  ForeignKeyViolationError,
  KleinError,
  NotNullViolationError,
  UniqueViolationError,
  UsageError,
} from '../errors';
import type { Table } from './table';
import { abortedError } from './transaction';

const RUN_AGAIN = 'Run it again: Klein.atomic(fn, { retries: 5 }) does so.';

export interface Circumstances {
  readonly label: string;
  readonly statement?: Sql;
  readonly table?: Table;
}

/** Whatever goes wrong before there is a connection is a failure to connect. */
export function failureToConnect(dialect: Dialect, cause: unknown): Failure {
  const { isUnknownDatabase, explanation } = dialect.explain(Object(cause));
  return { kind: 'connection', isUnknownDatabase, explanation };
}

export function toKleinError(cause: unknown, failure: Failure, { label, statement, table }: Circumstances): KleinError {
  const reason = withoutValues(cause, statement);
  const tableName = failure.table ?? table?.info.name;
  const own = tableName === table?.info.name.split('.').at(-1) || tableName === table?.info.name ? table : undefined;
  const names = failure.columns ?? own?.columnsOfConstraint(failure.constraint) ?? [];
  const columns = names.map((name) => own?.column(name)?.field ?? name);
  const fields = { cause, table: tableName, columns, constraint: failure.constraint };
  const place = `${tableName ?? 'A table'}${columns.length > 0 ? ` (${columns.join(', ')})` : ''}`;

  switch (failure.kind) {
    case 'unique':
      return new UniqueViolationError(
        `${place} must be unique, and another row already has that value. Use another value, or change that row.`,
        fields,
      );
    case 'foreignKey':
      return new ForeignKeyViolationError(
        `A foreign key would point at a row that does not exist${tableName ? `, on ${place}` : ''}. ` +
          'Create a parent before its children, and destroy or detach children before their parent, ' +
          'as destroy(parent, { cascade: true }) does.',
        fields,
      );
    case 'notNull':
      return new NotNullViolationError(`${place} cannot be null. Give it a value or a default.`, fields);
    case 'check':
      return new CheckViolationError(
        `${place} refuses the row, as it fails the check ${failure.constraint ?? 'on it'}. Correct its values.`,
        fields,
      );
    case 'pastTimestamp':
      return new KleinError(
        `${place} refuses the time. A timestamp column ends in January 2038, so make it a datetime for later ones.`,
        { cause },
      );
    case 'connection': {
      const advice = failure.isUnknownDatabase
        ? 'Check its name, or make it with "klein db create".'
        : adviceOnConnecting(reason);
      const explanation = failure.explanation ?? `${reason.replace(/\.$/, '')}. ${advice}`;
      return new ConnectionError(`Cannot reach ${label}: ${explanation}`, { cause });
    }
    case 'deadlock':
      return new KleinError(`The transaction was stopped to end a deadlock with another. ${RUN_AGAIN}`, {
        code: 'DEADLOCK',
        cause,
      });
    case 'serialization':
      return new KleinError(`The transaction cannot go on, as another has changed what it read. ${RUN_AGAIN}`, {
        code: 'SERIALIZATION_FAILURE',
        cause,
      });
    case 'busy':
      return new KleinError(`${label} is locked by another connection. ${RUN_AGAIN}`, { code: 'DATABASE_BUSY', cause });
    case 'lockTimeout':
      return new KleinError(
        `A statement${table ? ` on ${table.name}` : ''} could not get a lock that another transaction holds. Try again later, or keep that transaction shorter.`,
        { code: 'LOCKED', cause },
      );
    case 'aborted':
      return abortedError(cause);
    case 'noTable':
    case 'noColumn': {
      const name = /"([\w.]+)"/.exec(reason)?.[1].split('.').at(-1);
      const advice =
        name && statement && !statement.sql.includes(name)
          ? 'A name without quotes is read in lower case: quote it, or bind it with ??.'
          : 'Check the name, or run "klein db migrate".';
      return new UsageError(`${reason}. ${advice}`, { cause });
    }
    default:
      return new KleinError(`${table ? `A statement on ${table.name}` : 'A statement'} failed: ${reason}`, { cause });
  }
}

function adviceOnConnecting(reason: string): string {
  if (/does not support (SSL|secure)/.test(reason)) return 'Turn TLS on at the server, or stop asking for it.';
  if (/certificate's altnames/.test(reason)) return 'Use the host name that the certificate was made out to.';
  if (/self.signed certificate|unable to (verify the first|get local issuer) certificate/.test(reason)) {
    return 'Give the certificate of the authority that signed it as "ssl.ca".';
  }
  return 'Check that the database exists and is running, and that its URL is right.';
}

/** The driver's message, up to the first quoted text that is not a name from the statement. */
function withoutValues(cause: unknown, statement: Sql | undefined): string {
  const { message, code, sqlMessage } = cause as { message?: string; code?: string; sqlMessage?: string };
  let text = sqlMessage || message || code || String(cause);
  if (!statement) return text;
  for (const { 0: quotation, index } of text.matchAll(/(?<!\w)(?:"[^"]*"?|'[^']*'?)/g)) {
    const names = quotation.slice(1, -1).split('.');
    const last = names[names.length - 1];
    // PostgreSQL reports an unquoted name in lower case.
    const isWritten = statement.sql.includes(last) || statement.sql.toLowerCase().includes(last);
    if (names.every((name) => /^\w+$/.test(name)) && isWritten) continue;
    text = `${text.slice(0, index)}…`;
    break;
  }
  for (const value of statement.bindings.flat(2)) {
    const spelt = typeof value === 'object' ? '' : String(value);
    if (spelt.length > 2 && text.includes(spelt) && !statement.sql.includes(spelt)) text = text.replaceAll(spelt, '…');
  }
  return text;
}
