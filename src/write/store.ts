import type { Column, Table } from '../connection/table';
import { holdsStructures } from '../dialect/values';
import { UsageError } from '../errors';
import { distinctKeys, keyOf, keyText, type Key } from '../query/keys';
import { keyColumns } from '../query/source';
import { isChange, sameValue } from '../record/changes';
import { namePicker } from '../record/field-map';
import { isCollection } from '../record/plain';
import type { Row } from '../record/row-map';
import type { Draft } from './draft';
import { editSql, runsOf } from './edits';
import { isRounded, mayRound, type NewRow } from './encode';
import { insertRows } from './insert';
import { initialValues, sign, versionColumn, versionDigits } from './managed';
import { boundValues, updateRows, type Update } from './update';
import { stampColumn, type Stamp, type Writable } from './writable';
import type { Write } from './write';

/** A field is dropped, or a decimal rounded, only once it is sure that no migration has just made room for it. */
export function losesValues(known: Table, drafts: readonly Draft[]): boolean {
  const atRisk = namePicker((field) => {
    const column = known.column(field);
    return !column || mayRound(column);
  });
  return drafts.some(({ fields, origin }) =>
    atRisk(fields).some((field) => {
      const column = known.column(field);
      const value = fields.get(field);
      return isChange(origin, field, value) && (!column || isRounded(column, value));
    }),
  );
}

/** Writes the drafts' own rows. */
export async function store(write: Write, model: Writable, known: Table, drafts: Draft[]): Promise<void> {
  const table = losesValues(known, drafts) ? await write.session.verify(known) : known;
  const key = keyColumns(model, table);

  const fresh = drafts.filter(({ exists }) => !exists);
  if (fresh.length > 0) {
    const inserted = await insertRows(write, model, table, newRowsOf(model, table, fresh));
    fresh.forEach((draft, index) => (draft.stored = inserted[index]));
  }

  const old = drafts.filter(({ exists }) => exists);
  if (old.length > 0) {
    const updates = old.map((draft) => updateOf(write, table, key, draft));
    const updated = await updateRows(write, model, table, updates);
    old.forEach((draft, index) => (draft.stored = updated[index]));
    for (const each of updates) if (each.counts) write.counted.set(rowName(table, key, each.key), each.expected);
  }

  const current = write.session.database.catalog.cached(known.name) ?? known;
  if (write.instant && current !== known) await stampAdded(write, model, known, current, drafts);

  if (!write.session.transaction) return;
  write.done.addLater(() =>
    drafts.flatMap(({ stored }) => {
      const storedKey = stored && keyOf(stored, key);
      return storedKey ? rowName(table, key, storedKey) : [];
    }),
  );
}

/** A record that the save only passes through, unchanged, gets its `updatedAt` and nothing else. */
function updateOf(write: Write, table: Table, primary: Column[], draft: Draft): Update {
  const { model, origin, fields } = draft;
  const key = draft.key as Key;
  const before = origin ?? draft.current;
  const version = versionColumn(model, table);
  const updatedAt = write.instant && stampColumn(model, table, 'updatedAt');
  // A remembered row's key changes only when it holds a foreign key and the record has another owner.
  const values = valuesOf(table, draft, origin ? [] : primary);
  if (version) values.delete(version);
  const isEdited =
    !draft.via ||
    [...values].some(
      ([column, value]) => !holds(table, draft.current, column, value) && !(draft.current && column === updatedAt),
    );
  // Unchecked, they could undo a change that has been made since the read.
  if (version && !isEdited) values.clear();
  if (updatedAt) values.set(updatedAt, write.instant);
  if (isEdited) sign(model, table, 'updatedBy', values);
  if (!version || !isEdited) return { key, values, before };

  const held = fields.has(version.field) ? fields.get(version.field) : origin?.get(version.field);
  const expected = held === undefined ? undefined : versionDigits(table, version, held);
  // A graph may hold one row in several places, and a save must not be stale for its own work.
  const name = rowName(table, primary, key);
  if (write.counted.has(name) && (expected === undefined || expected === write.counted.get(name))) {
    return { key, values, before };
  }
  return { key, values, before, counts: true, expected };
}

/** Whether a row has the value already, in whichever spelling: a client sends a time back as text. */
function holds(table: Table, row: Row | undefined, column: Column, value: unknown): boolean {
  if (!row) return false;
  const held = row.get(column.field);
  return sameValue(held, value) || sameValue(table.bind(column, held), table.bind(column, value));
}

/** The result of a write can be the first sign that a migration has added timestamps. */
export async function stampAdded(
  write: Write,
  model: Writable,
  known: Table,
  table: Table,
  drafts: Pick<Draft, 'exists' | 'stored'>[],
): Promise<void> {
  for (const draft of drafts) {
    const stamps: Stamp[] = draft.exists ? ['updatedAt'] : ['createdAt', 'updatedAt'];
    const added = stamps.flatMap((stamp) =>
      stampColumn(model, known, stamp) ? [] : (stampColumn(model, table, stamp) ?? []),
    );
    const key = draft.stored && keyOf(draft.stored, keyColumns(model, table));
    const values = new Map(added.map((column) => [column, write.instant]));
    if (key && values.size > 0) [draft.stored] = await updateRows(write, model, table, [{ key, values }]);
  }
}

export function newRowsOf(model: Writable, table: Table, drafts: readonly Draft[]): NewRow[] {
  const initial = initialValues(model, table);
  return drafts.map((draft) => {
    if (draft.table !== table) draft.spellAs(table);
    return new DraftRow(draft.fields, initial);
  });
}

class DraftRow implements NewRow {
  constructor(
    private readonly fields: Draft['fields'],
    private readonly initial: ReturnType<typeof initialValues>,
  ) {}

  get(column: Column): unknown {
    return this.initial(column, column.generated ? undefined : this.fields.get(column.field));
  }
}

export function valuesOf(table: Table, draft: Draft, leftOut: Column[]): Map<Column, unknown> {
  const { fields, origin, exists } = draft;
  const values = new Map<Column, unknown>();
  fields.forEach((value, field) => {
    const column = table.column(field);
    if (!column || column.generated || leftOut.includes(column)) return;
    // setIn makes a new Map where there is none, and writing that would erase what the row holds.
    if (exists && origin && holdsStructures(column.type) && isCollection(value) && !origin.has(field)) {
      throw new UsageError(
        `${table.name}.${field} was not selected, so it cannot be edited. Select it, or set a plain object or array to replace it.`,
      );
    }
    if (isChange(exists && !draft.isAssigned(field) ? origin : undefined, field, value)) values.set(column, value);
  });
  return values;
}

export function rowName(table: Table, columns: readonly Column[], key: Key): string {
  return `${table.identity}\0${columns.map(({ name }) => name).join()}\0${keyText(key, columns)}`;
}

/**
 * Moves the `updatedAt` of the parents that `touch: true` names. It comes before the children's own write: MySQL
 * deadlocks when two writers each insert a child and then update its parent.
 */
export async function touchParents(write: Write, model: Writable, drafts: Draft[]): Promise<void> {
  for (const spec of write.instant ? model.relations.values() : []) {
    if (!spec.touch) continue;
    for (const { target, table, ownerColumns, targetColumns, tag } of await write.relations(model, spec)) {
      const updatedAt = stampColumn(target, table, 'updatedAt');
      if (!updatedAt) continue;
      const parentKey = ({ fields, origin, current }: Draft): Key | undefined => {
        const get = (field: string): unknown =>
          fields.has(field) ? fields.get(field) : (origin ?? current)?.get(field);
        return tag && get(tag.column.field) !== tag.value ? undefined : keyOf({ get }, ownerColumns);
      };
      const keys = distinctKeys(drafts.map(parentKey), targetColumns).filter(
        (key) => !write.done.has(rowName(table, targetColumns, key)),
      );
      const set = boundValues(table, new Map([[updatedAt, write.instant]]));
      const edits = keys.map((key) => ({ key, set }));
      for (const run of runsOf(table, targetColumns, edits))
        await write.change(editSql(table, targetColumns, run), table);
      for (const key of keys) write.done.add(rowName(table, targetColumns, key));
    }
  }
}
