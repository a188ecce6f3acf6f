import type { Session } from '../connection/session';
import { quoted, unknownName, UsageError } from '../errors';
import { compileCondition } from '../query/compile-condition';
import type { Condition, FieldCondition } from '../query/condition';
import { everything, type Description, type Join, type JoinedTable } from '../query/description';
import { aliasOf, joinedSubject, parentOf } from '../query/join';
import { keyColumns } from '../query/source';
import { raw, sql } from '../query/sql';
import type { Subject } from '../query/subject';
import { bindRelations } from './bind';
import type { Entity } from './entity';
import { movedInto } from './exists';
import { findRelation, hopsOf, type Hop } from './hops';
import { isToMany } from './spec';

const LONGEST_ALIAS = 60;

/** Resolves every relation that a description names in its joins and its conditions. */
export async function bindQuery(session: Session, entity: Entity, description: Description): Promise<Description> {
  return bindRelations(
    session,
    entity,
    description.joins ? await bindJoins(session, entity, description) : description,
  );
}

/** Finds the tables of a description's joins. It comes before `bindRelations`, from which it takes some conditions. */
async function bindJoins(session: Session, entity: Entity, description: Description): Promise<Description> {
  if (!description.joins?.some(({ tables }) => !tables)) return description;
  const { database } = session;
  const table = await session.table(entity.tableName);
  const taken = new Set([database.names.table(table.name).name.toLowerCase()]);
  const aliasFor = (wanted: string): string => {
    const name = database.names.toDatabase(wanted);
    const alias =
      taken.has(name.toLowerCase()) || Buffer.byteLength(name) > LONGEST_ALIAS ? `_join${taken.size}` : name;
    taken.add(alias.toLowerCase());
    return database.dialect.quote(alias);
  };

  const joins: Join[] = [];
  const hopsByPath = new Map<string, Hop[]>();
  for (const join of description.joins) {
    const { path } = join;
    const parent = parentOf(joins, join);
    const owner = (parent && hopsByPath.get(parent.path)?.at(-1)?.entity) ?? entity;
    const name = path.slice(path.lastIndexOf('.') + 1);
    const relation = await findRelation(session, owner, name);
    if (!relation) throw new UsageError(unknownName(owner.tableName, 'relation', name, [...owner.relations.keys()]));
    const hops = hopsOf(relation);
    const { order, limit, offset } = relation.shape;
    if (limit !== undefined || offset || (order.length > 0 && !isToMany(relation.spec))) {
      throw new UsageError(
        `The scope of ${quoted(name)} picks some of each owner's rows, which a join cannot do. ` +
          'Use include(), or join a relation without it and use distinct(field).',
      );
    }
    const tables: JoinedTable[] = [];
    for (const hop of hops) {
      const alias = aliasFor(aliasOf(path) + (hop === hops.at(-1) ? '' : `_via${tables.length + 1}`));
      tables.push(await joinedTable(session, hop, alias));
    }
    hopsByPath.set(path, hops);
    joins.push({ path, tables });
  }
  const root: Subject = { database, tableName: table.name, table, qualifier: table.sql, open: false, purpose: 'run' };
  const joined = { session, root, joins, hopsByPath };
  return { ...description, joins, where: await onJoinedRows(joined, description.where) };
}

async function joinedTable(
  session: Session,
  { entity, table, from, to, where }: Hop,
  alias: string,
): Promise<JoinedTable> {
  const key = keyColumns(entity, table);
  const unique = [key.map(({ name }) => name), ...table.info.uniqueKeys.map(({ columns }) => columns)];
  const isUnique = unique.some(
    (names) => names.length > 0 && names.every((name) => to.some((each) => each.name === name)),
  );
  const bound = await bindRelations(session, entity, { ...everything, where });
  return {
    table,
    alias,
    key,
    from,
    to,
    where: bound.where,
    multiplies: !isUnique,
    hidden: entity.hidden,
  };
}

interface Joined {
  readonly session: Session;
  readonly root: Subject;
  readonly joins: readonly Join[];
  readonly hopsByPath: ReadonlyMap<string, readonly Hop[]>;
}

/** A condition on a joined relation is about the joined row. As an EXISTS it would let all that row's siblings in. */
async function onJoinedRows(joined: Joined, conditions: readonly Condition[]): Promise<Condition[]> {
  const result: Condition[] = [];
  for (const each of conditions) {
    if (each.kind === 'field') result.push(await onJoinedRow(joined, each));
    else if (each.kind === 'not')
      result.push({ ...each, condition: (await onJoinedRows(joined, [each.condition]))[0] });
    else
      result.push('conditions' in each ? { ...each, conditions: await onJoinedRows(joined, each.conditions) } : each);
  }
  return result;
}

async function onJoinedRow(
  { session, root, joins, hopsByPath }: Joined,
  condition: FieldCondition,
): Promise<Condition> {
  const way = joins.filter(({ path }) => condition.path.startsWith(`${path}.`));
  const last = way.at(-1);
  if (!last || condition.keys || root.table?.column(condition.path)) return condition;
  let { test } = condition;
  let hops: readonly Hop[] = [];
  for (const { path } of way) {
    hops = hopsByPath.get(path) as Hop[];
    test = movedInto(test, path.slice(path.lastIndexOf('.') + 1), hops);
  }
  const { entity, to } = hops[hops.length - 1];
  const inner = { ...condition, path: condition.path.slice(last.path.length + 1), test };
  const { where } = await bindRelations(session, entity, { ...everything, where: [inner] });
  const subject = joinedSubject(root, joins, last);
  // As without the join, it never holds where there is no related row.
  const holds = sql`${`${subject.qualifier}.${to[0].sql}`} is not null and ${compileCondition(subject, where[0])}`;
  return { kind: 'expression', expression: raw(holds.sql, holds.bindings) };
}
