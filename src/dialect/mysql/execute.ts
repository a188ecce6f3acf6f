import type { Result, ResultField } from '../dialect';
import { looseBinding } from '../values';
import { recallingColumns } from './columns';
import { readingTimes } from './rows';
import { dateTimeText, typeToken, type DriverField } from './values';

interface Summary {
  affectedRows: number;
  insertId: number | string;
  info?: string;
}

type Callback = (error: unknown, rows: unknown[][] | Summary, fields?: DriverField[]) => void;

type Command = new (options: object, callback: Callback) => object;

interface Connection {
  readonly constructor: { createQuery?(sql: string, values: unknown[], callback: undefined, config: object): object };
  readonly config: { infileStreamFactory?: unknown; typeCast?: unknown };
  query(command: object, callback?: Callback): void;
}

/** The driver prefers a connection's own `typeCast` function to `true`, but not to another function. */
const uncast = (_field: unknown, next: () => unknown): unknown => next();

/** Given with each statement, so that the connection's own settings are neither used nor changed. */
export function optionsFor(connection: unknown, sql: string, values: unknown[]): object {
  const { infileStreamFactory, typeCast } = (connection as Connection).config;
  return {
    sql,
    values,
    infileStreamFactory,
    rowsAsArray: true,
    nestTables: false,
    namedPlaceholders: false,
    typeCast: typeof typeCast === 'function' ? uncast : true,
    dateStrings: true,
    jsonStrings: true,
    decimalNumbers: false,
    supportBigNumbers: true,
    bigNumberStrings: true,
  };
}

const isInUtc = new WeakMap<Connection, boolean>();

export function execute(connection: unknown, sql: string, bindings: readonly unknown[]): Promise<Result> {
  return inUtc(connection, () => send(connection, sql, driverValues(bindings)));
}

export function driverValues(bindings: readonly unknown[]): unknown[] {
  return bindings.map((value) => looseBinding(value, dateTimeText));
}

/**
 * The server reads and spells TIMESTAMP columns in the session's zone, so a user's own session is lent UTC.
 * @param work Must queue its statement at once.
 */
export function inUtc<T>(driver: unknown, work: () => Promise<T>): Promise<T> {
  const connection = driver as Connection;
  return isInUtc.get(connection) ? work() : lendUtc(connection, work);
}

async function lendUtc<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  if (!isInUtc.has(connection)) {
    const { rows } = await send(connection, 'select @@session.time_zone, @@system_time_zone');
    const [zone, systemZone] = rows[0] as string[];
    isInUtc.set(connection, ['+00:00', 'UTC'].includes(zone === 'SYSTEM' ? systemZone : zone));
  }
  if (isInUtc.get(connection)) return work();
  // Queued together, so that no other statement on this connection comes between them.
  const [, result] = await Promise.all([
    send(connection, "set @klein_zone = @@session.time_zone, time_zone = '+00:00'"),
    work(),
    send(connection, 'set time_zone = @klein_zone'),
  ]);
  return result;
}

export function send(driver: unknown, sql: string, values: unknown[] = []): Promise<Result> {
  const connection = driver as Connection;
  return new Promise((resolve, reject) => {
    const options = optionsFor(connection, sql, values);
    const settle: Callback = (error, rows, fields = []) => {
      if (error) return reject(error);
      if (!Array.isArray(rows)) return resolve(summarize(rows));
      resolve({ fields: described(fields), rows, count: rows.length });
    };
    const Command = commandOf(connection);
    if (Command) connection.query(readingTimes(recallingColumns(new Command(options, settle), connection)));
    else connection.query(options, settle);
  });
}

const commands = new WeakMap<Connection['constructor'], Command>();

/** The driver's class for a statement. Given mere options, the driver spends a sixth of a lookup on copying them. */
function commandOf({ constructor, config }: Connection): Command | undefined {
  let command = commands.get(constructor);
  if (!command && constructor.createQuery) {
    commands.set(constructor, (command = constructor.createQuery('', [], undefined, config).constructor as Command));
  }
  return command;
}

const descriptions = new WeakMap<DriverField[], ResultField[]>();

/** The same list for columns that were recalled, which a table then knows at a glance. */
function described(fields: DriverField[]): ResultField[] {
  let description = descriptions.get(fields);
  if (!description) descriptions.set(fields, (description = fields.map(resultField)));
  return description;
}

export function resultField(field: DriverField): ResultField {
  return { name: field.name, type: typeToken(field), size: field.columnLength * 64 + field.decimals };
}

function summarize({ affectedRows, insertId, info = '' }: Summary): Result {
  // Without the FOUND_ROWS flag, affectedRows leaves out the rows that an update matched but did not change.
  const matched = /^Rows matched: (\d+)/.exec(info)?.[1];
  return { fields: [], rows: [], count: Number(matched ?? affectedRows), insertId: BigInt(insertId) };
}
