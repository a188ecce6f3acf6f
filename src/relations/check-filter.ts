import type { Session } from '../connection/session';
import type { Column, Table } from '../connection/table';
import { didYouMean, quoted, UsageError } from '../errors';
import { compileCondition } from '../query/compile-condition';
import { not, type Condition, type FieldCondition, type Filter, type Related } from '../query/condition';
import { blamingFilter, refusal } from '../query/filter';
import { placeIn } from '../query/subject';
import { readTextIndexes, textIndexOf } from '../query/text-indexes';
import { mapColumns, searchesIn } from '../query/value-test';
import type { Entity } from './entity';
import { existsAlong, movedInto, splitPath } from './exists';
import type { Hop } from './hops';
import { findSpec, relationNames } from './inferred';
import { rewriteAll, rewriteOne } from './walk';

type Follow = (entity: Entity, name: string, path: string) => Promise<Hop[] | undefined>;

/** A model that a filter has reached, and what it may name there. */
interface Scope {
  readonly session: Session;
  readonly follow: Follow;
  readonly entity: Entity;
  readonly table: Table;
  /** The entries of `allow` that apply here, without the way here. */
  readonly allow: readonly string[];
  /** The way here, for messages. */
  readonly prefix: string;
  /** One for each subquery further out. A join table's has nothing to offer. */
  readonly outer: readonly (Scope | undefined)[];
  /** Every scope that was entered, with the way into it. */
  readonly entered: { from: Scope; hops: Hop[]; to: Scope }[];
}

/** Gives a filter's condition with each name resolved, or refuses it. Nothing later reads a name of the input again. */
export async function checkFilter(
  session: Session,
  entity: Entity,
  filter: Filter,
  follow: Follow,
): Promise<Condition> {
  const table = await session.table(entity.tableName);
  const scope: Scope = { session, follow, entity, table, allow: filter.allow, prefix: '', outer: [], entered: [] };
  try {
    const condition = await rewriteOne(filter.condition, (each) => check(scope, each));
    // Only compiling tells whether each value suits its column.
    blamingFilter(() => compile(scope, condition));
    return condition;
  } catch (error) {
    if ((error as { code?: string }).code !== 'INVALID_FILTER') throw error;
    const reached = [scope, ...scope.entered.map(({ to }) => to)];
    const tables = new Set(reached.map((each) => each.table));
    let migrated = false;
    for (const each of tables) if ((await session.verify(each)) !== each) migrated = true;
    if (migrated) return checkFilter(session, entity, filter, follow);
    // The fault may be the program's: in what it allows, or in a relation's own conditions.
    for (const each of reached) await assertAllowIsKnown(each);
    for (const { from, hops } of scope.entered) compile(from, existsAlong(hops, []));
    throw error;
  }
}

function compile({ session: { database }, table }: Scope, condition: Condition): void {
  const subject = { database, tableName: table.name, table, qualifier: undefined };
  compileCondition({ ...subject, open: false, purpose: 'run' }, condition);
}

async function assertAllowIsKnown(scope: Scope): Promise<void> {
  const { session, entity, table, prefix } = scope;
  for (const entry of scope.allow) {
    const [name] = splitPath(entry);
    if (entry === '*' || placeIn(table, entry) || entity.hidden.has(name)) continue;
    if (await findSpec(session, entity, name)) continue;
    const names = [...table.columns.map(({ field }) => field), ...relationNames(entity)];
    const shown = names.filter((each) => isVisible(scope, each));
    throw new UsageError(
      `"allow" has ${quoted(prefix + entry)}, but ${entity.tableName} has no column or relation ${quoted(name)}.` +
        (didYouMean(name, shown) || ' Correct it, or take it out.'),
    );
  }
}

async function check(scope: Scope, condition: Condition): Promise<Condition> {
  if (condition.kind === 'field') return checkField(scope, condition);
  if (condition.kind === 'related') return checkRelated(scope, condition);
  throw refusal('A filter holds only fields and operators.');
}

async function checkField(scope: Scope, condition: FieldCondition): Promise<Condition> {
  const { path, test } = condition;
  const place = placeIn(scope.table, path);
  if (place) {
    const { column, keys } = place;
    if (!isOpen(scope, column, keys) || (keys.length > 0 && column.type.kind !== 'json')) throw unknown(scope, path);
    await readTextIndexes(scope.session, scope.table, column.field, test);
    // Without an index, a request could make the database parse every row's text.
    if (searchesIn(test).length > 0 && !textIndexOf(scope.table, [column.field])) {
      throw refusal(`${quoted(scope.prefix + path)} has no text index of its own, so it does not take $matches.`);
    }
    const checked = mapColumns(test, (other) => {
      const owner = other.outward === 0 ? scope : (scope.outer[other.outward - 1] as Scope);
      const named = owner.table.column(other.path);
      if (!named || !isOpen(owner, named, [])) throw unknown(owner, other.path);
      return { ...other, path: named.field };
    });
    return { ...condition, path: column.field, keys, test: checked };
  }
  const [name, rest] = splitPath(path);
  const [hops, inner] = await enter(scope, name, path);
  if (rest !== undefined) {
    const beyond = await checkField(inner, { ...condition, path: rest, test: movedInto(test, name, hops) });
    return { ...existsAlong(hops, [beyond]), step: { relation: name, rest: beyond } };
  }
  if (test.kind !== 'in' || test.values.length !== 1 || test.values[0] !== null) {
    throw refusal(`${quoted(scope.prefix + name)} is a relation. Use $some, $none, $exists, or a dotted path into it.`);
  }
  return test.negated ? existsAlong(hops, []) : not(existsAlong(hops, []));
}

async function checkRelated(scope: Scope, condition: Related): Promise<Condition> {
  const [name, rest] = splitPath(condition.path);
  const column = scope.table.column(name);
  if (column && isOpen(scope, column, [])) {
    throw refusal(`${quoted(scope.prefix + name)} is not a relation, so it takes neither $some nor $none.`);
  }
  const [hops, inner] = await enter(scope, name, condition.path);
  return existsAlong(
    hops,
    await rewriteAll(rest === undefined ? condition.where : [{ ...condition, path: rest }], (each) =>
      check(inner, each),
    ),
  );
}

async function enter(scope: Scope, name: string, path: string): Promise<[Hop[], Scope]> {
  const allow = scope.allow.flatMap((entry) => {
    const [head, rest = '*'] = splitPath(entry);
    return head === name && head !== '*' ? [rest] : [];
  });
  // Asked in this order, so that no error about a relation can tell of one that is closed.
  const isAllowed = allow.length > 0 && !scope.entity.hidden.has(name) && !scope.table.column(name);
  const hops = isAllowed ? await scope.follow(scope.entity, name, scope.prefix + name) : undefined;
  if (!hops) throw unknown(scope, path);
  const { entity, table } = hops[hops.length - 1];
  const outer = [...hops.slice(1).map(() => undefined), scope, ...scope.outer];
  const inner = { ...scope, entity, table, allow, prefix: `${scope.prefix}${name}.`, outer };
  scope.entered.push({ from: scope, hops, to: inner });
  return [hops, inner];
}

function isOpen(scope: Scope, column: Column, keys: readonly string[]): boolean {
  if (isHidden(scope, column)) return false;
  return scope.allow.some((entry) => {
    if (entry === '*') return true;
    const allowed = placeIn(scope.table, entry.replace(/\.\*$/, ''));
    return allowed?.column === column && allowed.keys.every((key, index) => key === keys[index]);
  });
}

/** By column, because with an identifier mapper one column has several names. */
function isHidden({ entity, table }: Scope, column: Column): boolean {
  return [...entity.hidden].some((name) => table.column(name) === column);
}

function isVisible(scope: Scope, entry: string): boolean {
  const column = placeIn(scope.table, entry)?.column;
  return column ? !isHidden(scope, column) : !scope.entity.hidden.has(splitPath(entry)[0]);
}

/** One message for a field that is hidden, not allowed or not there, so that it does not tell them apart. */
function unknown(scope: Scope, path: string): Error {
  const { table, prefix } = scope;
  const entries = scope.allow.flatMap((entry) => (entry === '*' ? table.columns.map(({ field }) => field) : entry));
  // What an entry names beyond a relation may be hidden there.
  const visible = entries
    .filter((entry) => isVisible(scope, entry))
    .map((entry) => (placeIn(table, entry) ? entry : splitPath(entry)[0]));
  const choices = [...new Set(visible)].map((entry) => prefix + entry);
  const list = choices.length > 0 ? `It can use: ${choices.join(', ')}.` : 'It can use no field.';
  return refusal(`A filter cannot use ${quoted(prefix + path)}.${didYouMean(prefix + path, choices)} ${list}`);
}
