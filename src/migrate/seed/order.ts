// Puts rows in an order that their foreign keys allow. It asks no database.
import type { Table } from '../../connection/table';
import { groupBy } from '../../dialect/schema';
import { identityText, keyIn } from './compare';
import type { SeedRow } from './rows';

/** Rows of one table, parents first, or sets of rows of which each can only be inserted as a whole. */
export type Batch = { readonly rows: SeedRow[] } | { readonly circles: SeedRow[][] };

interface Node {
  readonly row: SeedRow;
  /** Those that are yet to be inserted. */
  readonly parents: Set<Node>;
  readonly children: Node[];
}

/** Whether the database gives it a number, which must not be one that a later row brings. */
export function takesNumber({ table, values }: SeedRow): boolean {
  return table.columns.some((column) => column.autoIncrement && !values.has(column));
}

export function inInsertOrder(rows: readonly SeedRow[]): Batch[] {
  const nodes = rows.map((row): Node => ({ row, parents: new Set(), children: [] }));
  const byTable = groupBy(nodes, ({ row }) => row.table);
  link(byTable);
  const left = new Set(nodes);
  const queues = new Map(
    parentsFirst([...byTable.keys()]).map((table) => {
      const numbered = (byTable.get(table) as Node[]).filter(({ row }) => !takesNumber(row)).length;
      return [table, { numbered, ready: [[], []] as Node[][] }];
    }),
  );
  const queueOf = ({ row }: Node): { numbered: number; ready: Node[][] } => queues.get(row.table)!;
  const offer = (node: Node): unknown => queueOf(node).ready[Number(takesNumber(node.row))].push(node);
  const take = (node: Node): SeedRow => {
    left.delete(node);
    if (!takesNumber(node.row)) queueOf(node).numbered--;
    for (const child of node.children) if (child.parents.delete(node) && child.parents.size === 0) offer(child);
    return node.row;
  };
  const batches: Batch[] = [];
  const drain = (ready: Node[]): void => {
    const taken: SeedRow[] = [];
    // The list grows while it is read, by the children in the same table.
    for (const node of ready) if (left.has(node)) taken.push(take(node));
    ready.length = 0;
    if (taken.length > 0) batches.push({ rows: taken });
  };

  nodes.filter(({ parents }) => parents.size === 0).forEach(offer);
  for (let mayWait = true; left.size > 0;) {
    const before = left.size;
    for (const queue of queues.values()) {
      drain(queue.ready[0]);
      if (queue.numbered === 0 || !mayWait) drain(queue.ready[1]);
    }
    if (left.size < before) continue;
    const circles = circlesIn(left);
    if (circles.length > 0) batches.push({ circles: circles.map((circle) => circle.map(take)) });
    else mayWait = false;
  }
  return batches;
}

function link(byTable: ReadonlyMap<Table, Node[]>): void {
  for (const [table, children] of byTable) {
    for (const { columns, table: name, references } of table.info.foreignKeys) {
      const [target, candidates] = [...byTable].find(([{ info }]) => info.name === name) ?? [];
      if (!target || !candidates) continue;
      const [from, to] = [
        columns.map((each) => table.mustColumn(each)),
        references.map((each) => target.mustColumn(each)),
      ];
      const parents = new Map(candidates.map((node) => [identityText(to, keyIn(node.row, to) ?? []), node]));
      for (const child of children) {
        const key = keyIn(child.row, from);
        const parent = key && parents.get(identityText(to, key));
        if (!parent || parent === child) continue;
        child.parents.add(parent);
        parent.children.push(child);
      }
    }
  }
}

/** This order also serves a key that no row shows, because it is a default or its parent's id is generated. */
function parentsFirst(tables: readonly Table[]): Table[] {
  const seen = new Set<Table>();
  const visit = (table: Table): Table[] => {
    if (seen.has(table)) return [];
    seen.add(table);
    const parents = tables.filter(({ info }) => table.info.foreignKeys.some((key) => key.table === info.name));
    return [...parents.flatMap(visit), table];
  };
  return tables.flatMap(visit);
}

/** The rows that are in a circle or that one waits for, in sets that do not refer to each other. */
function circlesIn(left: ReadonlySet<Node>): Node[][] {
  const needed = new Map([...left].map((node) => [node, new Set(node.children)]));
  const leaves = [...left].filter(({ children }) => children.length === 0);
  for (const leaf of leaves) {
    needed.delete(leaf);
    for (const parent of leaf.parents) {
      const children = needed.get(parent) as Set<Node>;
      if (children.delete(leaf) && children.size === 0) leaves.push(parent);
    }
  }
  const circles: Node[][] = [];
  for (const first of needed.keys()) {
    const circle = new Set([first]);
    for (const node of circle) {
      for (const other of [...node.parents, ...(needed.get(node) ?? [])]) circle.add(other);
      needed.delete(node);
    }
    circles.push([...circle]);
  }
  return circles;
}
