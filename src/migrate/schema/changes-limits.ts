// The changes that are refused on every database.
import type { Diff, Shape, TableChange } from '../../dialect/ddl';
import type { DeclaredTable, TableStructure } from '../../dialect/structure';
import { didYouMean, quoted, UsageError } from '../../errors';

export function refuseNonTables(
  declared: readonly DeclaredTable[],
  tables: readonly TableStructure[],
  names: readonly string[],
): void {
  const view = declared.find(({ name }) => names.includes(name) && !tables.some((table) => table.name === name));
  if (view)
    throw new UsageError(`${view.name} is not a plain table, so its model cannot declare "columns". Take them out.`);
  const elsewhere = declared.find(({ name }) => name.includes('.') && !names.includes(name));
  if (!elsewhere) return;
  throw new UsageError(
    `${elsewhere.name} is in another schema, and only the default one is compared. Take "columns" out of its model.`,
  );
}

/** A foreign key would have to come off a table that no model declares. */
export function refuseOutOfReach({ changed }: Diff, others: readonly Shape[]): void {
  const change = changed.find(({ from }) => others.includes(from));
  if (!change) return;
  const [{ table, references }] = change.foreignKeys.dropped;
  throw new UsageError(
    `${change.from.name} points at ${table} (${references.join(', ')}), which would change. ` +
      `Declare the columns of ${change.from.name} too, or write this migration by hand.`,
  );
}

/** An index or a constraint that comes off for a change is put back as a model can declare it, and with no more. */
export function refuseToForget({ from, to, indexes, checks, foreignKeys, changesPrimaryKey }: TableChange): void {
  const remade = [indexes, checks, foreignKeys].flatMap(({ dropped, added }) =>
    dropped.filter(({ name }) => added.some((each) => each.name === name)).map(({ name }) => name),
  );
  if (changesPrimaryKey && to.primaryKey) remade.push(from.primaryKey?.name);
  const lost = from.unsupported.find((phrase) =>
    remade.some((name) => ['key', 'constraint', 'index', 'check'].some((kind) => phrase.endsWith(` ${kind} ${name}`))),
  );
  if (!lost) return;
  throw new UsageError(`The change to ${to.name} would lose ${lost}. Write this migration by hand.`);
}

/** SQLite would make a foreign key that points at nothing, and then fail every insert. */
export function refuseDanglingKeys({ tables, changed, to }: Diff): void {
  const added = [
    ...tables.added.map(({ name, foreignKeys }) => ({ name, keys: foreignKeys })),
    ...changed.map((change) => ({ name: change.to.name, keys: change.foreignKeys.added })),
  ];
  const names = to.map(({ name }) => name);
  for (const { name, keys } of added) {
    for (const { columns, table, references } of keys.filter((key) => !key.table.includes('.'))) {
      const parent = to.find((each) => each.name === table);
      const absent = references.find((column) => !parent?.columns.some((each) => each.name === column));
      if (absent === undefined) continue;
      const problem = parent
        ? `which has no column ${quoted(absent)}. Name its key as "references" in "foreignKeys".`
        : `which is neither declared nor in the database.${didYouMean(table, names)}`;
      throw new UsageError(`${name} (${columns.join(', ')}) points at ${quoted(table)}, ${problem}`);
    }
  }
}

/** SQLite would let a foreign key point at columns that are not unique, and then fail every write to either table. */
export function refuseLooseKeys({ tables, changed, to }: Diff): void {
  const isUnique = ({ primaryKey, indexes }: Shape, names: readonly string[]): boolean =>
    [primaryKey, ...indexes.filter(({ unique, where }) => unique && !where)].some(
      (key) => key?.columns.length === names.length && key.columns.every((name) => names.includes(name)),
    );
  const changeOf = (table: Shape): TableChange | undefined => changed.find((change) => change.to === table);
  for (const child of to) {
    for (const key of child.foreignKeys) {
      const parent = to.find(({ name }) => name === key.table);
      // An index that no structure describes may be the unique one.
      if (!parent || isUnique(parent, key.references) || parent.unsupported.some((each) => / index /.test(each)))
        continue;
      const isNew = tables.added.includes(child) || changeOf(child)?.foreignKeys.added.includes(key);
      if (!isNew && !changeOf(parent)?.changesPrimaryKey && !changeOf(parent)?.indexes.dropped.length) continue;
      throw new UsageError(
        `${child.name} (${key.columns.join(', ')}) points at ${parent.name} (${key.references.join(', ')}), ` +
          'which would not be unique. Give it a unique index, or take the foreign key out.',
      );
    }
  }
}
