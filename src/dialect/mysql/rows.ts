// The driver's Dates lose microseconds and zero dates, and its text of a time costs a fifth of reading a row.
import { utcDate } from '../time';
import { BINARY_CHARSET, type DriverField } from './values';

/** The bytes of one row, and the driver's ways to read the next value. */
interface Packet {
  readonly buffer: Uint8Array;
  offset: number;
  parseLengthCodedIntNoBigCheck(): unknown;
  parseLengthCodedFloat(): unknown;
  readLengthCodedString(encoding: string): unknown;
  readLengthCodedBuffer(): unknown;
}

const METHODS: (keyof Packet)[] = [
  'parseLengthCodedIntNoBigCheck',
  'parseLengthCodedFloat',
  'readLengthCodedString',
  'readLengthCodedBuffer',
];

interface Command {
  readonly sql: string;
  readonly _currentFields?: readonly Field[];
  _rowParser?: { next(packet: Packet): unknown[] };
  /** What the driver calls for the first packet after the fields. */
  row(packet: Packet, connection: unknown): unknown;
}

type Field = DriverField & { readonly encoding: string };

type Read = (packet: Packet) => unknown;

/** All their values go through the decoders of their own columns, which take a Date as well as its text. */
const WHOLE_ROWS = /^select (`[^`]+`\.)?\* from `/;

/** Has the driver's command make Dates straight from the bytes, if it gives whole rows. */
export function readingTimes<T extends object>(given: T): T {
  const command = given as unknown as Command;
  const isWhole = WHOLE_ROWS.test(command.sql) || command.sql.endsWith(' returning *');
  if (isWhole && typeof command.row === 'function') command.row = firstRow;
  return given;
}

function firstRow(this: Command, packet: Packet, connection: unknown): unknown {
  const reads = this._currentFields?.map(readOf);
  const isKnown = METHODS.every((name) => name in packet);
  if (isKnown && reads?.includes(readTime) && reads.every((read) => read !== undefined))
    this._rowParser = new RowParser(reads);
  return (Object.getPrototypeOf(this) as Command).row.call(this, packet, connection);
}

class RowParser {
  constructor(private readonly reads: readonly Read[]) {}

  next(packet: Packet): unknown[] {
    const { reads } = this;
    const cells = new Array<unknown>(reads.length);
    for (let position = 0; position < reads.length; position++) cells[position] = reads[position](packet);
    return cells;
  }
}

const readInteger: Read = (packet) => packet.parseLengthCodedIntNoBigCheck();
const readFloat: Read = (packet) => packet.parseLengthCodedFloat();
const readAscii: Read = (packet) => packet.readLengthCodedString('ascii');
const readUtf8: Read = (packet) => packet.readLengthCodedString('utf8');
const readBytes: Read = (packet) => packet.readLengthCodedBuffer();

/** By the protocol's type number. */
const READS: Record<number, Read | undefined> = {
  1: readInteger, // tinyint
  2: readInteger, // smallint
  3: readInteger, // int
  4: readFloat,
  5: readFloat, // double
  7: readTime, // timestamp
  8: readAscii, // bigint
  9: readInteger, // mediumint
  10: readAscii, // date
  11: readAscii, // time
  12: readTime, // datetime
  13: readInteger, // year
  245: readUtf8, // json
  246: readAscii, // decimal
};

/** Blob and text, varbinary and varchar, binary and char. */
const STRINGS = [252, 253, 254];

/** Nothing for a rare type, whose rows are left to the driver. */
function readOf({ columnType, characterSet, extendedFormat, encoding }: Field): Read | undefined {
  if (!STRINGS.includes(columnType)) return READS[columnType];
  if (characterSet === BINARY_CHARSET) return extendedFormat === 'json' ? readUtf8 : readBytes;
  return encoding === 'utf8' ? readUtf8 : (packet) => packet.readLengthCodedString(encoding);
}

const SHORTEST = 'YYYY-MM-DD HH:MM:SS'.length;
const LONGEST = 'YYYY-MM-DD HH:MM:SS.ffffff'.length;
const ZERO = '0'.charCodeAt(0);

/** A time that is out of the ordinary, such as a zero date, is given as its text. */
function readTime(packet: Packet): unknown {
  const { buffer: bytes, offset } = packet;
  const length = bytes[offset];
  if (length < SHORTEST || length > LONGEST) return readAscii(packet);
  const at = offset + 1;
  let microseconds = 0;
  for (let index = SHORTEST + 1; index < LONGEST; index++) {
    microseconds = microseconds * 10 + (index < length ? bytes[at + index] - ZERO : 0);
  }
  const year = pairAt(bytes, at) * 100 + pairAt(bytes, at + 2);
  const seconds = pairAt(bytes, at + 11) * 3600 + pairAt(bytes, at + 14) * 60 + pairAt(bytes, at + 17);
  const date = utcDate(year, pairAt(bytes, at + 5), pairAt(bytes, at + 8), seconds, microseconds);
  if (!date) return readAscii(packet);
  packet.offset = at + length;
  return date;
}

function pairAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] - ZERO) * 10 + bytes[at + 1] - ZERO;
}
