type Columns = string | readonly string[];

interface Keyed {
  table?: string;
  foreignKey?: Columns;
  foreign_key?: Columns;
}

type OneOf<Name extends string> = Name extends unknown ? Record<Name, string> : never;

export type RelationDefinition = Keyed &
  (
    | (OneOf<'belongsTo' | 'belongs_to'> & { touch?: boolean })
    | (OneOf<'hasOne' | 'has_one' | 'hasMany' | 'has_many'> & { dependent?: boolean })
    | (OneOf<'hasAndBelongsToMany' | 'has_and_belongs_to_many' | 'habtm'> & {
        through?: string;
        primaryKey?: Columns;
        primary_key?: Columns;
      })
  );
