// The server describes the columns of every result, and reading that takes the driver longer than reading one row.
// So a description is compared, byte for byte, with the one that the same statement had before.
import { RecentStatements } from '../recent';
import type { DriverField } from './values';

interface Packet {
  readonly buffer: Uint8Array;
  readonly offset: number;
  readonly end: number;
}

/** The driver gives each packet to the step that the one before returned. */
type Step = (this: Command, packet: Packet, connection: unknown) => Step;

interface Command {
  readonly sql: string;
  readonly options: { typeCast: unknown };
  readonly _fieldCount: number;
  readonly _resultIndex: number;
  readonly _fields: DriverField[][];
  _receivedFieldsCount: number;
  _currentFields: DriverField[];
  _rowParser: object;
  readField: Step;
  readonly fieldsEOF: Step;
}

interface Columns {
  /** One for each column. */
  readonly packets: readonly Uint8Array[];
  readonly fields: DriverField[];
  readonly parser: object;
}

const byConnection = new WeakMap<object, RecentStatements<Columns>>();

/** Has the driver's command read its columns only if they are new to this connection. */
export function recallingColumns<T extends object>(given: T, connection: object): T {
  const command = given as unknown as Command;
  const { sql, readField } = command;
  if (!sql.startsWith('select ') || !RecentStatements.fits(sql) || !isAsExpected(command)) return given;
  let recent = byConnection.get(connection);
  if (!recent) byConnection.set(connection, (recent = new RecentStatements()));
  const known = recent.get(sql);
  command.readField = known
    ? comparing(known, readField, () => recent.drop(sql))
    : learning(readField, (columns) => recent.add(sql, columns));
  return given;
}

/** False for a version of the driver that keeps its state in another way. */
function isAsExpected({
  readField,
  fieldsEOF,
  _receivedFieldsCount,
  _currentFields,
  _rowParser,
}: Partial<Command>): boolean {
  return (
    Boolean(readField && fieldsEOF) && _receivedFieldsCount === 0 && _currentFields === null && _rowParser === null
  );
}

function learning(read: Step, keep: (columns: Columns) => void): Step {
  const packets: Uint8Array[] = [];
  return function learn(packet, connection) {
    packets.push(new Uint8Array(packet.buffer.subarray(packet.offset, packet.end)));
    const next = read.call(this, packet, connection);
    if (next === read) return learn;
    // Without the buffer that they were read from, which holds rows too.
    const fields = this._currentFields.map((field) => ({ ...field, _buf: undefined }));
    const columns = { packets: packets.splice(0), fields, parser: this._rowParser };
    if (this.options.typeCast !== true) return next;
    keep(columns);
    this._rowParser = lent(columns.parser);
    return next;
  };
}

function comparing({ packets, fields, parser }: Columns, read: Step, forget: () => void): Step {
  return function compare(packet, connection) {
    const position = this._receivedFieldsCount;
    if (this._fieldCount !== packets.length || !holds(packet, packets[position])) {
      forget();
      this._currentFields.push(...fields.slice(0, position));
      return read.call(this, packet, connection);
    }
    if (++this._receivedFieldsCount < packets.length) return compare;
    this._fields[this._resultIndex] = this._currentFields = fields;
    this._rowParser = lent(parser);
    return this.fieldsEOF;
  };
}

/** A parser holds on to the last row that it read, however large, so the one that is kept reads none itself. */
function lent(parser: object): object {
  return Object.create(parser);
}

function holds({ buffer, offset, end }: Packet, bytes: Uint8Array): boolean {
  if (end - offset !== bytes.length) return false;
  for (let index = 0; index < bytes.length; index++) if (buffer[offset + index] !== bytes[index]) return false;
  return true;
}
