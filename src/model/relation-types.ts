import type { Operator } from '../query/op';
import type { Raw } from '../query/sql';
import type { Query } from './query';
import type { AnyFields } from './types';
import type { AnyQuery } from './typing/includes';

type Columns = string | readonly string[];

/** Narrows the query for a related model's rows. */
type Refine = (query: Query) => AnyQuery;

type Scope = Refine | Operator | Raw | AnyFields;

interface Common {
  table?: string;
  foreignKey?: Columns;
  foreign_key?: Columns;
  scope?: Scope;
  typeKey?: string;
}

interface Through {
  through?: string | { table?: string; scope?: Scope };
  primaryKey?: Columns;
  primary_key?: Columns;
  as?: string;
}

interface Parent {
  references?: Columns;
  touch?: boolean;
  polymorphic?: readonly string[] | Readonly<Record<string, string>>;
}

interface Children extends Through {
  references?: Columns;
  dependent?: boolean;
  source?: string;
}

type OneOf<Name extends string> = Name extends unknown ? Record<Name, string> : never;

export type RelationDefinition = Common &
  (
    | (OneOf<'belongsTo' | 'belongs_to'> & Parent)
    | (OneOf<'hasOne' | 'has_one' | 'hasMany' | 'has_many'> & Children)
    | (OneOf<'hasAndBelongsToMany' | 'has_and_belongs_to_many' | 'habtm'> & Through)
  );
