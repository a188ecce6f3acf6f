import { didYouMean, quoted, UsageError } from '../errors';
import { parseWhere, type Condition } from '../query/condition';
import type { Refinement } from '../query/include';
import { isPlainObject, type Fields } from '../record/plain';

export type RelationKind = 'belongsTo' | 'hasOne' | 'hasMany' | 'hasAndBelongsToMany';

export type Scope = readonly Condition[] | Refinement;

/** A relation's definition, in one spelling. */
export interface RelationSpec {
  readonly name: string;
  readonly kind: RelationKind;
  /** What the definition calls the other side. */
  readonly noun: string;
  readonly table?: string;
  /** A table, or another relation of the owner. */
  readonly through?: string;
  readonly throughScope?: Scope;
  /** The relation that leads on from `through`. */
  readonly source?: string;
  readonly foreignKey?: readonly string[];
  readonly references?: readonly string[];
  readonly primaryKey?: readonly string[];
  readonly scope?: Scope;
  /** The table for each value of the type column. */
  readonly polymorphic?: ReadonlyMap<string, string>;
  /** The polymorphic relation of the children that points back. */
  readonly as?: string;
  readonly typeKey?: string;
  readonly dependent?: boolean;
  readonly touch?: boolean;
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

const COMMON = ['foreignKey', 'table', 'scope', 'typeKey'];
const OWNING = [...COMMON, 'references', 'dependent', 'as', 'through', 'source', 'primaryKey'];

const OPTIONS: Record<RelationKind, string[]> = {
  belongsTo: [...COMMON, 'references', 'touch', 'polymorphic'],
  hasOne: OWNING,
  hasMany: OWNING,
  hasAndBelongsToMany: [...COMMON, 'through', 'primaryKey', 'as'],
};

const KINDS = Object.keys(OPTIONS) as RelationKind[];

type Refusal = (problem: string) => UsageError;

export function isToMany({ kind }: { kind: RelationKind }): boolean {
  return kind === 'hasMany' || kind === 'hasAndBelongsToMany';
}

export function parseRelation(tableName: string, name: string, definition: unknown): RelationSpec {
  const refusal: Refusal = (problem) => new UsageError(`The relation ${tableName}.${name} ${problem}`);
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
  const names = (key: string, most = Infinity, value = options.get(key)): string[] | undefined => {
    if (value === undefined && key !== kind) return undefined;
    const list = [value].flat();
    if (list.length > 0 && list.length <= most && list.every(isName)) return list;
    throw refusal(`needs a name for "${key}".`);
  };
  // Taken as true, `dependent: 'nullify'` would destroy the children that it means to keep.
  const flag = (key: string): boolean => {
    const value = options.get(key) ?? false;
    if (typeof value === 'boolean') return value;
    throw refusal(`takes true or false for "${key}".`);
  };
  const through = throughOf(options.get('through'), refusal);
  const spec: RelationSpec = {
    name,
    kind,
    noun: names(kind, 1)?.[0] as string,
    table: names('table', 1)?.[0],
    through: through.table === undefined ? undefined : names('through', 1, through.table)?.[0],
    throughScope: scopeOf(through.scope, refusal),
    source: names('source', 1)?.[0],
    foreignKey: names('foreignKey'),
    references: names('references'),
    primaryKey: names('primaryKey'),
    scope: scopeOf(options.get('scope'), refusal),
    polymorphic: typesOf(options.get('polymorphic'), refusal),
    as: names('as', 1)?.[0],
    typeKey: names('typeKey', 1)?.[0],
    dependent: flag('dependent'),
    touch: flag('touch'),
  };
  const conflict = conflictIn(spec);
  if (conflict) throw refusal(conflict);
  return spec;
}

function conflictIn(spec: RelationSpec): string | undefined {
  if (spec.typeKey && !spec.as && !spec.polymorphic) return 'takes "typeKey" only with "as" or "polymorphic".';
  if (spec.polymorphic && spec.table) return 'names its tables in "polymorphic", so it takes no "table".';
  if (spec.kind === 'hasAndBelongsToMany') return undefined;
  if (spec.through && spec.dependent) return 'cannot be both "dependent" and "through". Make each step dependent.';
  if (spec.through && spec.references) return 'cannot have both "references" and "through". Give it to the step.';
  if (!spec.through && (spec.source || spec.primaryKey || spec.throughScope)) {
    return 'needs the name of a table or a relation in "through". For a key other than the primary one, use "references".';
  }
  return undefined;
}

function throughOf(given: unknown, refusal: Refusal): Fields {
  if (!isPlainObject(given)) return { table: given };
  if (Object.keys(given).every((key) => key === 'table' || key === 'scope')) return given;
  throw refusal('takes a name, or { table, scope }, for "through".');
}

function scopeOf(given: unknown, refusal: Refusal): Scope | undefined {
  if (given === undefined || typeof given === 'function') return given as Refinement | undefined;
  if (typeof given === 'object' && given !== null && !Array.isArray(given)) return parseWhere([given], 'scope');
  throw refusal('needs conditions, or a function such as (query) => query.where(…), for "scope".');
}

/** The tables are listed, or whoever can write the type column could have any table read. */
function typesOf(given: unknown, refusal: Refusal): Map<string, string> | undefined {
  if (given === undefined) return undefined;
  const entries = Array.isArray(given) ? given.map((table) => [table, table]) : Object.entries(Object(given));
  if (typeof given === 'object' && entries.length > 0 && entries.flat().every(isName)) {
    return new Map(entries as [string, string][]);
  }
  throw refusal(`needs its tables for "polymorphic": ['posts', 'photos'], or { Post: 'posts', Photo: 'photos' }.`);
}

function isName(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
