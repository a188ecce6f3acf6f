// Checks the names that a request uses against what is exposed.
import type { Database } from '../../connection/database';
import { didYouMean, quoted } from '../../errors';
import { fieldOf, type Field } from '../../query/field';
import { blamingFilter, refusal } from '../../query/filter';
import { parseOrder, type FieldOrdering } from '../../query/order';
import { termsOf } from '../../query/sort';
import { placeIn } from '../../query/subject';
import type { Exposure, OpenRelation } from './exposure';

const MOST_ORDERINGS = 8;

/** One message for a name that is hidden, not shown, not allowed or not there, so that it does not tell them apart. */
function unknown(parameter: string, { prefix }: Exposure, name: string, known: Iterable<string>): Error {
  const choices = [...known].map((each) => prefix + each);
  const list = choices.length > 0 ? `It can use: ${choices.join(', ')}.` : 'It can use nothing here.';
  // Many APIs write a descending order as -name.
  const isNegated = parameter === 'order' && name.startsWith('-') && choices.includes(prefix + name.slice(1));
  const hint = isNegated ? ` Did you mean "${name.slice(1)} desc"?` : didYouMean(prefix + name, choices);
  return refusal(`"${parameter}" cannot use ${quoted(prefix + name)}.${hint} ${list}`);
}

/** A shown column, or a path into its JSON. */
export function openField(database: Database, exposure: Exposure, parameter: string, path: string): Field {
  const { table, columns } = exposure;
  const place = placeIn(table, path);
  if (!place || !columns.has(place.column.field) || (place.keys.length > 0 && place.column.type.kind !== 'json')) {
    throw unknown(parameter, exposure, path, columns);
  }
  const subject = { database, tableName: table.name, table, qualifier: undefined, open: false };
  return blamingFilter(() => fieldOf({ subject: { ...subject, purpose: 'run' } }, path));
}

export function openOrder(database: Database, exposure: Exposure, text: string): FieldOrdering[] {
  return blamingFilter(() => {
    const order = parseOrder(text, undefined) as FieldOrdering[];
    if (order.length > MOST_ORDERINGS) throw refusal(`"order" may have at most ${MOST_ORDERINGS} fields.`);
    // Only compiling tells whether a type can be sorted.
    for (const each of order) termsOf(database.dialect, openField(database, exposure, 'order', each.path), each);
    return order;
  });
}

export function openRelation(exposure: Exposure, parameter: string, name: string): OpenRelation {
  const relation = exposure.relations.get(name);
  if (relation) return relation;
  throw unknown(parameter, exposure, name, exposure.relations.keys());
}

export function assertShown(exposure: Exposure, parameter: 'select' | 'omit', names: readonly string[] = []): void {
  const { isOpaque, fields } = exposure;
  const stranger = names.find((name) => !fields.has(name) && !(name === '*' && parameter === 'select'));
  if (stranger !== undefined && !isOpaque) throw unknown(parameter, exposure, stranger, fields);
}

/** The `allow` of a model's `filter`. */
export function filterPaths({ columns, relations }: Exposure): string[] {
  const beyond = [...relations].flatMap(([name, { target }]) =>
    target ? filterPaths(target).map((path) => `${name}.${path}`) : [],
  );
  return [...columns, ...beyond];
}
