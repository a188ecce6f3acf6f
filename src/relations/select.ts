// Reads the related rows of any number of owners, or their number, in one statement.
import type { Session } from '../connection/session';
import type { Sql } from '../dialect/dialect';
import { UsageError } from '../errors';
import { effectsOf } from '../query/builder';
import { selectSql, unsorted, type Select } from '../query/compile';
import { everything, type Description } from '../query/description';
import { keyOf, keyText, type Key } from '../query/keys';
import { readerOf, refuseImpostors } from '../query/read';
import { runSelect, whileMigrating } from '../query/run';
import { bound, join, sql, text } from '../query/sql';
import type { Row } from '../record/row-map';
import { ownerColumnsSql, planRelated, type Plan } from './plan';
import type { Relation } from './relation';
import { isToMany } from './spec';

export interface Related {
  /** Those of one owner are in order. */
  readonly rows: Row[];
  /** The `keyText` of each row's owner. */
  readonly owners: string[];
  /** The key of each row's owner. */
  keys(): Key[];
}

/** @param given What the caller asks for, besides the relation's scope. Its limit and offset hold for each owner. */
export async function selectRelated(
  session: Session,
  relation: Relation,
  keys: readonly Key[],
  given: Description = everything,
): Promise<Related> {
  const description = describe(session, relation, given);
  if (keys.length === 0) return { rows: [], owners: [], keys: () => [] };
  const { select: chosen, omit, modifiers, limit, offset } = description;
  const isRanked = keys.length > 1 && (limit !== undefined || Boolean(offset));
  const holdsOwner = relation.hops.length === 1 && !chosen && !omit && modifiers.length === 0;

  return whileMigrating(session, relation.target, async (table) => {
    const plan = await planRelated(session, relation, keys, description);
    const extras = [...(holdsOwner ? [] : ownerColumnsSql(plan.owner)), ...(isRanked ? [rankSql(plan)] : [])];
    const select = { ...plan.select, extras };
    refuseImpostors(relation.target, table, select);
    const result = await runSelect(session, select, isRanked ? rankedSql(select) : selectSql(select));
    const fields = result.fields.slice(0, result.fields.length - extras.length);
    const read = (): Related => {
      const cut = extras.length > 0 ? result.rows.map((cells) => cells.splice(fields.length)) : [];
      const cutKeys = holdsOwner ? undefined : cut.map(ownerReader(relation));
      const keyAt = (row: Row, index: number): Key => cutKeys?.[index] ?? (keyOf(row, relation.targetColumns) as Key);
      const reader = readerOf(table, select, fields);
      const owners = new Array<string>(result.rows.length);
      // In one pass, since fetching each row of a long result from memory again costs as much as decoding it.
      const rows = result.rows.map((cells, index) => {
        const row = reader(cells);
        owners[index] = keyText(keyAt(row, index), relation.hops[0].to);
        return row;
      });
      return { rows, owners, keys: () => rows.map(keyAt) };
    };
    return { select, fields, read };
  });
}

/** How many rows `selectRelated` would give each owner that has any. */
export async function countRelated(
  session: Session,
  relation: Relation,
  keys: readonly Key[],
  given: Description,
): Promise<[owner: Key, count: number][]> {
  const description = describe(session, relation, given);
  if (keys.length === 0) return [];
  const { select, owner } = await planRelated(session, relation, keys, description);
  const counted = { ...unsorted(select), isChosen: true, lock: undefined };
  const names = owner.map((_, index) => `_owner${index}`).join(', ');
  // The user's own SQL may select or sort by what a grouped statement cannot.
  const statement = select.subject.open
    ? sql`select ${names}, count(*) from (${selectSql({ ...counted, columns: join(ownerColumnsSql(owner), ', ') })}) as _counted group by ${names}`
    : selectSql({ ...counted, columns: text(`${owner.join(', ')}, count(*)`), group: owner.map(text) });
  const { rows } = await session.run(statement, relation.table);
  const { limit = Infinity, offset = 0 } = description;
  const most = Math.min(limit, isToMany(relation.spec) ? Infinity : 1);
  const ownerOf = ownerReader(relation);
  return rows.map((cells) => [ownerOf(cells), Math.min(Math.max(Number(cells[owner.length]) - offset, 0), most)]);
}

function describe({ database }: Session, { spec, target, hops, shape }: Relation, given: Description): Description {
  const { modifiers, distinct, lock } = given;
  const limit = given.limit ?? shape.limit;
  const offset = given.offset ?? shape.offset;
  const isLimited = limit !== undefined || Boolean(offset);
  const effects = modifiers.length > 0 ? effectsOf(database.knex, modifiers) : undefined;
  const refuse = (holds: unknown, problem: string): void => {
    if (holds) throw new UsageError(`The query for the relation "${spec.name}" ${problem}`);
  };
  refuse(effects?.limits, 'has a limit in modify(), which would be for all owners together. Use limit().');
  refuse(effects?.sorts && isLimited, 'has a limit, so its order must be given with order(), not in modify().');
  refuse(
    effects?.merges || distinct?.length === 0,
    'merges rows, which then have no one owner. Leave out distinct() and groups.',
  );
  refuse(distinct && hops.length > 1, 'cannot use distinct(field), as the relation goes through another table.');
  refuse(lock && isLimited, 'cannot have both lock() and a limit.');
  const order = [...given.order, ...shape.order];
  const breaksTies = spec.kind !== 'belongsTo' || isLimited;
  return { ...given, order, limit, offset, breaksTies, primaryKey: target.primaryKey };
}

function rankSql({ select: { order, tiebreak }, owner }: Plan): Sql {
  const terms = [...order, ...tiebreak];
  const sorting = terms.length > 0 ? sql` order by ${join(terms, ', ')}` : '';
  return sql`row_number() over (partition by ${owner.join(', ')}${sorting}) as _rank`;
}

function rankedSql(select: Select): Sql {
  const { limit, offset = 0 } = select;
  const bounds = [
    ...(offset ? [sql`_rank > ${bound(offset)}`] : []),
    ...(limit === undefined ? [] : [sql`_rank <= ${bound(Math.min(offset + limit, Number.MAX_SAFE_INTEGER))}`]),
  ];
  return sql`select * from (${selectSql(unsorted(select))}) as _ranked where ${join(bounds, ' and ')} order by _rank`;
}

/** Decodes the owner's key at the start of a list of the driver's values. */
function ownerReader({ hops: [{ table, to }] }: Relation): (cells: unknown[]) => Key {
  const decoders = to.map(({ type }) => table.dialect.decoder(type));
  return (cells) => decoders.map((decode, index) => (decode ? decode(cells[index] as never) : cells[index]));
}
