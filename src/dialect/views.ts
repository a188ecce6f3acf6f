import { plainDecimal, withScale } from './decimal';
import type { Decoder, Dialect, ResultField, Run } from './dialect';
import { mysqlViews } from './mysql/views';
import { postgresViews } from './postgres/views';
import { integerRange, type ColumnInfo, type ValueType } from './schema';
import { sqliteViews } from './sqlite/views';

export type Typing = Pick<ColumnInfo, 'type' | 'sqlType'>;

/** What differs between databases in finding the columns of a query. */
export interface ViewDialect {
  /** The types of the fields that `select * from view` gave, as exact as those of a table's columns. */
  typesOf(run: Run, fields: readonly ResultField[], view: string): Promise<Typing[]>;
  /** The name that a field had before the database made it unique. */
  nameOf?(field: ResultField): string;
  /** The name, if the database refused a query because it selects one twice. */
  repeatedIn?(error: unknown): string | undefined;
}

const byId = { postgres: postgresViews, mysql: mysqlViews, sqlite: sqliteViews };

export function viewsOn(dialect: Dialect): ViewDialect {
  return byId[dialect.id];
}

const KINDS = ['boolean', 'integer', 'bigint', 'float', 'decimal', 'text', 'timestamp', 'date', 'json'] as const;

export type TypeName = (typeof KINDS)[number] | `decimal(${number},${number})` | `decimal(${number}, ${number})`;

export const TYPE_NAMES: readonly string[] = [...KINDS, 'decimal(precision, scale)'];

/** The types that a program stated. The database may hold their values as another kind of number. */
const stated = new WeakSet<ValueType>();

/** Reads a `TypeName`, and gives nothing for anything else. */
export function statedType(name: unknown): ValueType | undefined {
  const [, precision, scale] = /^decimal\((\d{1,3}), ?(\d{1,3})\)$/.exec(String(name)) ?? [];
  const kind = precision ? 'decimal' : KINDS.find((each) => each === name);
  if (!kind) return undefined;
  const range = kind === 'integer' || kind === 'bigint' ? integerRange(64) : undefined;
  const type: ValueType = precision ? { kind, precision: Number(precision), scale: Number(scale) } : { kind, range };
  stated.add(type);
  return type;
}

/** A dialect that also decodes the stated types. */
export function withStatedTypes(dialect: Dialect): Dialect {
  return { ...dialect, decoder: (type) => (stated.has(type) && conversionTo(type)) || dialect.decoder(type) };
}

function conversionTo({ kind, scale }: ValueType): Decoder | undefined {
  if (kind === 'integer' || kind === 'float') return Number;
  if (kind === 'text') return String;
  if (kind !== 'bigint' && kind !== 'decimal') return undefined;
  const places = kind === 'bigint' ? 0 : scale;
  return (value: unknown) => {
    const digits = plainDecimal(String(value));
    return digits === undefined || places === undefined ? (digits ?? value) : withScale(digits, places);
  };
}
