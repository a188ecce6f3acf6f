/* eslint-disable @typescript-eslint/no-empty-object-type -- src/index.ts documents these, and makes them extend what a program declares */
// What a program declares of its database, and how a table is looked up in that.

export interface Tables {}
export interface TableNames {}
export interface FieldTypes {}
export interface Relations {}

/** An entry of `Tables`. */
interface Entry {
  /** The type of each field, with arrays where a record has Lists. */
  columns: object;
  /** What a write or a condition may give a field, beside a value of its type. */
  accepts: object;
  key: string;
  /** The fields that a new record must have. */
  required: string;
  /** The fields that the database computes. */
  generated: string;
  /** A `Link` for each relation that the foreign keys imply. */
  relations: object;
}

/** A property of `T`, or `unknown` if it has none. That has no keys, and leaves an intersection as it is. */
export type At<T, Name> = Name extends keyof T ? T[Name] : unknown;

export type About<Table, Part extends keyof Entry> = Table extends keyof Tables
  ? Tables[Table][Part & keyof Tables[Table]]
  : unknown;

/** Every name that finds a table. */
export type ModelName = keyof Tables | keyof TableNames;

export type TableCalled<Name> = Name extends keyof Tables
  ? Name
  : Name extends keyof TableNames
    ? TableNames[Name]
    : never;

/** A table's columns, with the types of `FieldTypes`. */
export type FieldsOf<Table extends keyof Tables> = {
  [F in keyof About<Table, 'columns'>]: ColumnType<About<Table, 'columns'>[F], At<FieldTypes, Table>, F>;
};

/** Whether a column may be null is always the database's to say. */
type ColumnType<Written, Stated, F> = F extends keyof Stated
  ? Required<Stated>[F] | (null extends Written ? null : never)
  : {} extends Written
    ? unknown
    : Written;

/** `FieldsOf`, for a name that is not yet known to be a table's. */
export type ColumnsOf<Table> = Table extends keyof Tables ? FieldsOf<Table> : never;

/** The fields of `FieldTypes` that are not columns. */
export type ExtraFields<Table> = Table extends keyof FieldTypes
  ? Stating<Omit<FieldTypes[Table], keyof About<Table, 'columns'>>>
  : unknown;

/** `Value`, or nothing if `T` has no keys. It keeps empty objects out of the types that an editor shows. */
export type Stating<T, Value = T> = [keyof T] extends [never] ? unknown : Value;
