// Where each relation of a model leads.
import type { Fact, On } from './facts';
import type { About, At, Relations, TableCalled, Tables } from './schema';

export interface Link {
  /** `one` is always there, and `maybe` need not be. */
  kind: 'one' | 'maybe' | 'many' | 'unknown';
  /** Not one of `Tables` if the relation's records have no type. */
  table: string;
  /** The fields that saving a parent fills in. */
  sets?: string;
}

/** A definition wins over `Relations`, and that over the foreign keys. */
export type Links<K> = K extends { table: infer Table } ? Over<TableLinks<Table>, Fact<K, 'links'>> : unknown;

type TableLinks<Table> = Table extends keyof Relations
  ? Over<About<Table, 'relations'>, Declared<Table, Relations[Table]>>
  : About<Table, 'relations'>;

type Over<Under, Top> = [keyof Top] extends [never] ? Under : Omit<Under, keyof Top> & Top;

export type RelationName<K> = keyof Links<K> & string;

/** The facts that a query of the related model starts with. */
export type Across<L> = L extends { table: infer Table extends keyof Tables } ? On<Table> : object;

/** The facts of the model at the end of a dotted path. */
export type Along<K, Path> = Path extends `${infer Name}.${infer Rest}`
  ? Along<Across<At<Links<K>, Name>>, Rest>
  : Across<At<Links<K>, Path>>;

/** What is wrong with a dotted path, if anything is known to be. */
export type PathProblem<K, Path> = K extends { table: infer Table extends string }
  ? string extends Path
    ? never
    : Path extends `${infer Name}.${infer Rest}`
      ? PathProblem<K, Name> | PathProblem<Across<At<Links<K>, Name>>, Rest>
      : Path extends keyof Links<K>
        ? never
        : `${Table} has no relation "${Path & string}"`
  : never;

/** The links that a definition's `relations` make. */
export type Declared<Owner, Definitions> = {
  -readonly [Name in keyof Definitions]: LinkOf<About<Owner, 'relations'>, Name & string, Definitions[Name]>;
} & unknown;

type Option<D, Spellings> = D[keyof D & Spellings];

type LinkOf<Inferred, Name extends string, D> = [Option<D, 'belongsTo' | 'belongs_to'>] extends [never]
  ? { kind: [Option<D, 'hasOne' | 'has_one'>] extends [never] ? 'many' : 'maybe'; table: Target<D> }
  : D extends { polymorphic: object }
    ? { kind: 'maybe'; table: string; sets: ParentKey<unknown, Name, D> | TypeKey<Name, D> }
    : Repeats<At<Inferred, Name>, D> extends true
      ? At<Inferred, Name>
      : { kind: 'maybe'; table: Target<D>; sets: ParentKey<Inferred, Name, D> };

/** Whether a `belongsTo` only says again what the foreign key of its name does. */
type Repeats<L, D> = [Option<D, 'scope' | 'foreignKey' | 'foreign_key' | 'references'>] extends [never]
  ? L extends { table: Target<D>; sets: string }
    ? true
    : false
  : false;

type Kind =
  | 'belongsTo'
  | 'belongs_to'
  | 'hasOne'
  | 'has_one'
  | 'hasMany'
  | 'has_many'
  | 'hasAndBelongsToMany'
  | 'has_and_belongs_to_many'
  | 'habtm';

type Target<D> = D extends { table: infer Table } ? Found<Table> : Plural<Option<D, Kind> & string>;

type Plural<Noun extends string> = `${Noun}s` extends keyof Tables ? `${Noun}s` : Found<Noun>;

type Found<Name> = [TableCalled<Name>] extends [never] ? string : TableCalled<Name>;

type ParentKey<Inferred, Name extends string, D> = [Option<D, 'foreignKey' | 'foreign_key'>] extends [never]
  ? `${Name}Id` | `${Name}_id` | KeysTo<Inferred[keyof Inferred], Target<D>>
  : Each<Option<D, 'foreignKey' | 'foreign_key'>>;

type KeysTo<L, Table> = L extends { table: Table; sets: infer Fields } ? Fields : never;

type TypeKey<Name extends string, D> = D extends { typeKey: infer Field } ? Field : `${Name}Type` | `${Name}_type`;

type Each<Columns> = Columns extends readonly (infer Column)[] ? Column : Columns;
