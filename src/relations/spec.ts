import { didYouMean, quoted, UsageError } from '../errors';
import { isPlainObject } from '../record/plain';

export type RelationKind = 'belongsTo' | 'hasOne' | 'hasMany' | 'hasAndBelongsToMany';

/** A relation's definition, in one spelling. */
export interface RelationSpec {
  readonly name: string;
  readonly kind: RelationKind;
  /** What the definition calls the other side. */
  readonly noun: string;
  readonly table?: string;
  readonly through?: string;
  readonly foreignKey?: readonly string[];
  readonly primaryKey?: readonly string[];
  readonly dependent: boolean;
  readonly touch: boolean;
}

const SPELLINGS = new Map([
  ['belongs_to', 'belongsTo'],
  ['has_one', 'hasOne'],
  ['has_many', 'hasMany'],
  ['has_and_belongs_to_many', 'hasAndBelongsToMany'],
  ['habtm', 'hasAndBelongsToMany'],
  ['foreign_key', 'foreignKey'],
  ['primary_key', 'primaryKey'],
]);

const OPTIONS: Record<RelationKind, string[]> = {
  belongsTo: ['foreignKey', 'table', 'touch'],
  hasOne: ['foreignKey', 'table', 'dependent'],
  hasMany: ['foreignKey', 'table', 'dependent'],
  hasAndBelongsToMany: ['through', 'primaryKey', 'foreignKey', 'table'],
};

const KINDS = Object.keys(OPTIONS) as RelationKind[];

export function isToMany({ kind }: { kind: RelationKind }): boolean {
  return kind === 'hasMany' || kind === 'hasAndBelongsToMany';
}

export function parseRelation(tableName: string, name: string, definition: unknown): RelationSpec {
  const refusal = (problem: string): UsageError => new UsageError(`The relation ${tableName}.${name} ${problem}`);
  const entries = isPlainObject(definition) ? Object.entries(definition) : [];
  const options = new Map(entries.map(([key, value]) => [SPELLINGS.get(key) ?? key, value]));
  const kinds = KINDS.filter((kind) => options.has(kind));
  if (kinds.length !== 1) {
    const hint = kinds.length === 0 ? didYouMean(entries[0]?.[0] ?? '', KINDS) : '';
    throw refusal(`needs exactly one of ${KINDS.join(', ')}.${hint}`);
  }
  const [kind] = kinds;
  const unknown = [...options.keys()].find((key) => key !== kind && !OPTIONS[kind].includes(key));
  if (unknown !== undefined) {
    const hint = didYouMean(unknown, OPTIONS[kind]);
    throw refusal(`has no option ${quoted(unknown)}.${hint} ${kind} takes: ${OPTIONS[kind].join(', ')}.`);
  }
  const names = (key: string, most = Infinity): string[] | undefined => {
    if (options.get(key) === undefined && key !== kind) return undefined;
    const list = [options.get(key)].flat();
    if (list.length > 0 && list.length <= most && list.every((each) => each && typeof each === 'string')) {
      return list as string[];
    }
    throw refusal(`needs a name for "${key}".`);
  };
  return {
    name,
    kind,
    noun: names(kind, 1)?.[0] as string,
    table: names('table', 1)?.[0],
    through: names('through', 1)?.[0],
    foreignKey: names('foreignKey'),
    primaryKey: names('primaryKey'),
    dependent: Boolean(options.get('dependent')),
    touch: Boolean(options.get('touch')),
  };
}
