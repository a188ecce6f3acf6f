import type { Session } from '../../connection/session';
import { ddlOn, type Diff, type Planner, type Shape, type Step } from '../../dialect/ddl';
import { blankOf } from '../../dialect/ddl-types';
import type { ColumnStructure, DeclaredTable, TableStructure } from '../../dialect/structure';
import { align, withRenames, type Alignment } from './align';
import { needsValue } from './changes-notes';
import {
  refuseDanglingKeys,
  refuseLooseKeys,
  refuseNonTables,
  refuseOutOfReach,
  refuseToForget,
} from './changes-limits';
import { diffOf } from './diff';
import { readStructure } from './read';
import { earlierName, renamesOf, reversed } from './renames';
import { tryOut } from './trial';

export interface Changes {
  readonly diff: Diff;
  readonly up: readonly Step[];
  /** Throws a `UsageError` where the way back cannot be written. */
  down(): Step[];
}

/**
 * What it takes to make the declared tables as they are declared. All others stay as they are.
 *
 * @param names Those of the application's tables.
 */
export async function changesFor(
  session: Session,
  declared: readonly DeclaredTable[],
  names: readonly string[],
): Promise<Changes> {
  const { dialect } = session.database;
  const existing = await readStructure(session, names);
  refuseNonTables(declared, existing, names);
  const planner = await ddlOn(dialect).survey((statement) => session.run(statement), existing);
  const renames = renamesOf(existing, declared);
  const from = planner.tables;
  const others = from.filter((table) => !declared.some(({ name }) => earlierName(name, renames.tables) === table.name));
  const parts = declared.flatMap((table) => [
    table.primaryKey,
    ...table.indexes,
    ...table.foreignKeys,
    ...table.checks,
  ]);
  const alignment = { dialect, renames, claimed: new Set(parts.map((part) => part?.name)) };
  const to: Shape[] = [];
  for (const table of declared) {
    const old = existing.find(({ name }) => name === earlierName(table.name, renames.tables));
    to.push(old ? await aligned(session, planner, table, old, alignment) : planner.shapeOf(table, undefined, []));
  }
  to.push(...others.map((table) => withRenames(table, renames)));

  const diff = diffOf(from, to, renames, dialect);
  refuseOutOfReach(diff, others);
  refuseDanglingKeys(diff);
  if (planner.needsUniqueParent) refuseLooseKeys(diff);
  diff.changed.forEach(refuseToForget);
  const back = reversed(renames);
  return {
    diff,
    up: planner.steps(diff),
    down() {
      const filled = withBlanks(diff, planner);
      const none = { tables: [], columns: new Map() };
      return [diffOf(to, filled, back, dialect), diffOf(filled, from, none, dialect)].flatMap(planner.steps);
    },
  };
}

/** The database is asked for its own spelling only where a difference might be no more than that. */
async function aligned(
  session: Session,
  planner: Planner,
  declared: DeclaredTable,
  existing: TableStructure,
  alignment: Alignment,
): Promise<Shape> {
  const { renames, dialect } = alignment;
  const earlier = planner.tables.find(({ name }) => name === existing.name)!;
  const shaped = (table: TableStructure): Shape => planner.shapeOf(table, earlier, renames.columns.get(declared.name)!);
  const plain = shaped(align(declared, existing, alignment));
  const [change] = diffOf([earlier], [plain], renames, dialect).changed;
  const isInDoubt =
    change &&
    (change.altered.length > 0 ||
      change.checks.added.length > 0 ||
      change.indexes.added.some(({ where }) => where) ||
      change.columns.added.some(({ generated }) => generated));
  return isInDoubt
    ? shaped(align(declared, existing, alignment, await tryOut(session, planner, declared, existing)))
    : plain;
}

/** The tables as they were, but with a default for each required column that must come back into rows that are there. */
function withBlanks({ from, changed }: Diff, { asDefault = (constant) => constant }: Planner): Shape[] {
  const blankFor = (column: ColumnStructure): string | undefined => {
    const blank = blankOf(column);
    return blank && asDefault(blank, column.sqlType);
  };
  return from.map((table) => {
    const dropped = changed.find((change) => change.from === table)?.columns.dropped ?? [];
    const columns = table.columns.map((column) =>
      dropped.includes(column) && needsValue(column) ? { ...column, defaultSql: blankFor(column) } : column,
    );
    return { ...table, columns };
  });
}
