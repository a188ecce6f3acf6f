// The rows that go with a record: those that its definition says, and with `cascade` all that refer to it.
import { referrerRows } from '../connection/inspect';
import type { Column, Table } from '../connection/table';
import { groupRows, type ForeignKeyInfo } from '../dialect/schema';
import type { Deleted } from '../query/description';
import { distinctKeys, keyOf, keyText, type Key } from '../query/keys';
import { keyColumns } from '../query/source';
import { isDeleted } from '../relations/deleted';
import { hopCondition } from '../relations/plan';
import type { Hop } from '../relations/relation';
import { selectRelated } from '../relations/select';
import type { RelationSpec } from '../relations/spec';
import { batchOfRows, chunksAmong, lockRows, valuesIn, type Batch, type Member } from './batch';
import { deleteWhere } from './delete';
import type { Writable } from './writable';
import type { Write } from './write';

export interface Children {
  readonly batch: Batch;
  /** One for each member. */
  readonly owners: readonly (Member | undefined)[];
}

interface Referrer {
  readonly table: Table;
  readonly key: ForeignKeyInfo;
}

/** Rows that a defined relation leads to are left to its own `dependent`, even if another goes through them. */
export function owned({ relations }: Writable): RelationSpec[] {
  return [...relations.values()].filter(
    ({ name, dependent, kind, through }) =>
      dependent ||
      kind === 'hasAndBelongsToMany' ||
      (kind === 'hasMany' && through && (through === name || !relations.has(through))),
  );
}

export class Dependents {
  readonly #referrers = new Map<string, Referrer[]>();

  constructor(
    private readonly write: Write,
    /** `'with'` when rows go for good. Otherwise only softly deleted models are followed, to live or deleted rows. */
    private readonly deleted: Deleted | undefined,
    private readonly cascade: boolean,
  ) {}

  /** Rows that go for good and have no record of their own, as join rows, are deleted on the way. */
  async *of(batch: Batch): AsyncGenerator<Children> {
    if (batch.members.length === 0) return;
    yield* this.#defined(batch);
    if (this.cascade) yield* this.#referring(batch);
  }

  async *#defined(batch: Batch): AsyncGenerator<Children> {
    const { write, deleted } = this;
    const isPermanent = deleted === 'with';
    for (const spec of owned(batch.model).filter(({ dependent }) => isPermanent || dependent)) {
      const relation = await write.relation(batch.model, spec);
      const { target, table, ownerColumns, targetColumns, tag, hasJoinTable } = relation;
      if (!isPermanent && (hasJoinTable || !target.softDelete)) continue;
      const hops = relation.hops.map((hop) => ({ ...hop, deleted: 'with' as const }));
      if (hasJoinTable) {
        const [link, far] = hops;
        await this.#unlink(batch, ownerColumns, link, link.to);
        if (far.table.identity === batch.table.identity && !tag)
          await this.#unlink(batch, targetColumns, link, far.from);
      } else if (spec.dependent) {
        const values = await valuesIn(write, batch, ownerColumns);
        const { to } = hops[0];
        const all = {
          ...relation,
          hops: [...hops.slice(0, -1), { ...hops[hops.length - 1], deleted }],
          shape: { order: [] },
        };
        const { rows, owners } = await selectRelated(write.session, all, distinctKeys(values, to));
        if (rows.length > 0)
          yield { batch: batchOfRows(target, table, rows), owners: ownersOf(batch, values, owners, to) };
      }
    }
  }

  async #unlink(batch: Batch, own: readonly Column[], link: Hop, columns: readonly Column[]): Promise<void> {
    const keys = distinctKeys(await valuesIn(this.write, batch, own), own);
    for (const among of chunksAmong(link.table, columns, keys)) {
      await deleteWhere(this.write, link.table, await hopCondition(this.write.session, link, among));
    }
  }

  async *#referring(batch: Batch): AsyncGenerator<Children> {
    const { write, deleted } = this;
    for (const { table, key } of await this.#referrersOf(batch.table)) {
      const model = batch.model.sibling(table.name);
      const hasKey = keyColumns(model, table).length > 0;
      // Without a key, `restore` could not pick the rows that were marked with the record.
      if (deleted !== 'with' && !(model.softDelete && hasKey)) continue;
      const columns = key.columns.map((name) => table.mustColumn(name));
      const values = await valuesIn(
        write,
        batch,
        key.references.map((name) => batch.table.mustColumn(name)),
      );
      const chunks = chunksAmong(table, columns, distinctKeys(values, columns));
      if (!hasKey) {
        for (const where of chunks) await deleteWhere(write, table, where);
        continue;
      }
      const found = await lockRows(write, model, table, chunks);
      const rows = found.filter((row) => deleted === 'with' || isDeleted(model, table, row) === (deleted === 'only'));
      const keys = rows.map((row) => keyOf(row, columns) as Key);
      if (rows.length > 0)
        yield {
          batch: batchOfRows(model, table, rows),
          owners: ownersOf(
            batch,
            values,
            keys.map((key) => keyText(key, columns)),
            columns,
          ),
        };
    }
  }

  /** Asked anew by each call, because a new key changes no column of the table that it points at. */
  async #referrersOf(target: Table): Promise<Referrer[]> {
    let referrers = this.#referrers.get(target.identity);
    if (referrers) return referrers;
    this.#referrers.set(target.identity, (referrers = []));
    const { session } = this.write;
    const { catalog } = session.database;
    const rows = await referrerRows(session, target.name);
    for (const parts of groupRows(rows, ([name, id]) => `${name}\0${id}`)) {
      const name = String(parts[0][0]);
      const keyIn = ({ info }: Table): ForeignKeyInfo | undefined =>
        info.foreignKeys.find(
          ({ table, columns }) =>
            table === target.info.name &&
            columns.length === parts.length &&
            parts.every(([, , column]) => columns.includes(String(column))),
        );
      let table = await this.write.table(name);
      if (!keyIn(table)) {
        catalog.forget(table);
        table = await this.write.table(name);
      }
      const key = keyIn(table);
      if (key) referrers.push({ table, key });
    }
    return referrers;
  }
}

function ownersOf(
  { members }: Batch,
  values: readonly (Key | undefined)[],
  texts: readonly string[],
  columns: readonly Column[],
): Children['owners'] {
  const byValue = new Map(values.map((value, index) => [value && keyText(value, columns), members[index]]));
  return texts.map((text) => byValue.get(text));
}
