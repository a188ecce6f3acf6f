import { decodeJson, decodeTimestamp } from '../common';
import { withoutTrailingZeros } from '../decimal';
import type { Decoder, ResultField } from '../dialect';
import type { ValueKind, ValueType } from '../schema';
import { isoText } from '../time';

export interface DriverField {
  name: string;
  columnType: number;
  columnLength: number;
  decimals: number;
  characterSet: number;
  extendedFormat?: string;
}

const TINY = 1;
const JSON_TYPE = 245;
export const BINARY_CHARSET = 63;

const FIELD_KINDS: Record<number, ValueKind> = { 7: 'timestamp', 11: 'time', 12: 'timestamp', [JSON_TYPE]: 'json' };

/** The protocol's type number, with the distinctions that it does not make. */
export function typeToken({ columnType, columnLength, characterSet, extendedFormat }: DriverField): string | number {
  if (extendedFormat === 'json') return JSON_TYPE;
  if (columnType === TINY && columnLength === 1) return 'boolean';
  return columnType > 248 && characterSet === BINARY_CHARSET ? 'binary' : columnType;
}

export function typeOf({ type }: ResultField): ValueType {
  return { kind: type === 'boolean' ? type : (FIELD_KINDS[Number(type)] ?? 'other') };
}

export function dateTimeText(date: Date): string {
  return isoText(date).slice(0, -1).replace('T', ' ');
}

export function bind(type: ValueType, value: unknown): unknown {
  if (value === null) return null;
  if (type.kind === 'timestamp') return dateTimeText(value as Date);
  // The server compares a number with text as floating point, which cannot tell large keys apart.
  return type.kind === 'bigint' ? BigInt(value as string) : value;
}

export function decoder({ kind }: ValueType): Decoder | undefined {
  switch (kind) {
    case 'boolean':
      return (value: number | Buffer) => (typeof value === 'object' ? value[0] : Number(value)) !== 0;
    case 'timestamp':
      return (value: string | Date) => (typeof value === 'string' ? decodeTimestamp(value) : value);
    case 'time':
      return withoutTrailingZeros;
    case 'json':
      return (value: unknown) => decodeJson(String(value));
    default:
      return undefined;
  }
}
