// Finds the inferred relations among the fields that are to be saved.
import type { Session } from '../connection/session';
import type { Table } from '../connection/table';
import { isScalar } from '../dialect/values';
import { namePicker } from '../record/field-map';
import { findSpec, knownSpec } from '../relations/inferred';
import type { RelationSpec } from '../relations/spec';
import type { Parts, Writable } from './writable';

/** How long a name that turned out to be no relation is believed to be none. */
const TRUST_MS = 5000;

const misses = new WeakMap<Writable, { since: number; names: Set<string> }>();

/** Whether a field that is no column could hold records. Most saves have none, and so never read the schema. */
export function mayHoldRecords(value: unknown): boolean {
  return value === null || (typeof value === 'object' && !isScalar(value));
}

/** The fields that may name an inferred relation, and for each, whether something would be lost if it were dropped. */
export function undeclaredAmong(model: Writable, table: Table, records: readonly Parts[]): Map<string, boolean> {
  const candidates = new Map<string, boolean>();
  const undeclared = namePicker((name) => !table.column(name) && !model.relations.has(name));
  for (const { fields, origin } of records) {
    for (const name of undeclared(fields)) {
      const value = fields.get(name);
      if (!mayHoldRecords(value) || candidates.get(name)) continue;
      const isNews = value !== null && origin?.get(name) !== value;
      if (isNews || !origin?.has(name) || knownSpec(model, name)) candidates.set(name, isNews);
    }
  }
  return candidates;
}

export async function inferredAmong(
  session: Session,
  model: Writable,
  table: Table,
  records: readonly Parts[],
): Promise<RelationSpec[]> {
  const specs: RelationSpec[] = [];
  let hasRead = false;
  for (const [name, isNews] of undeclaredAmong(model, table, records)) {
    let spec = await findSpec(session, model, name, false);
    if (!spec && isNews && isFirstMiss(model, name) && !hasRead) {
      spec = await findSpec(session, model, name);
      hasRead = true;
    }
    if (spec) specs.push(spec);
  }
  return specs;
}

/** A migration may have added the relation, but a field that only a hook reads must not cost a read each time. */
function isFirstMiss(model: Writable, name: string): boolean {
  let recent = misses.get(model);
  if (!recent || Date.now() - recent.since > TRUST_MS) {
    misses.set(model, (recent = { since: Date.now(), names: new Set() }));
  }
  return !recent.names.has(name) && recent.names.add(name).size > 0;
}
