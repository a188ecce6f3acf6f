import type { Sql } from '../dialect/dialect';
import { NEVER } from '../dialect/fragments';
import { textSearchOn, type TextIndex, type TextSearch } from '../dialect/text-search';
import { UsageError } from '../errors';
import type { Field } from './field';
import { text } from './sql';
import { qualifierOf, targetOf, type Subject } from './subject';
import { knowsTextIndexes, textIndexOf } from './text-indexes';

/** Holds of the rows that have every word, each in any of `fields`. */
export function compileMatches(subject: Subject, fields: readonly string[], words: readonly string[]): Sql {
  const search = searchOf(subject, fields, words);
  return words.length > 0 ? textSearchOn(subject.database.dialect).matches(search) : NEVER;
}

export function rankOf(subject: Subject, fields: readonly string[], words: readonly string[]): Field {
  const search = searchOf(subject, fields, words);
  const rank = words.length > 0 ? textSearchOn(subject.database.dialect).rank(search) : text('(0 + 0)');
  return { label: "a search's rank", sql: rank, stored: rank, type: { kind: 'float' }, sqlType: '', nullable: false };
}

function searchOf(subject: Subject, fields: readonly string[], words: readonly string[]): TextSearch {
  const { database, table, tableName } = subject;
  return {
    isNarrow: fields.some((field) => table?.column(field)?.type.charset !== undefined),
    table: database.names.table(tableName),
    index: indexFor(subject, fields),
    column: (name) => `${qualifierOf(subject)}.${database.dialect.quote(name)}`,
    relatedKey: subject.outer && table?.info.primaryKey,
    isRowByRow: subject.isRowByRow,
    words,
  };
}

function indexFor(subject: Subject, fields: readonly string[]): TextIndex {
  const { database, table, tableName, purpose } = subject;
  if (purpose === 'show') return { name: '…', columns: fields.map((field) => database.names.toDatabase(field)) };
  if (!table || !knowsTextIndexes(table)) {
    throw new UsageError(
      'A search for words has to read the schema first, so it cannot be used here, or with query().',
    );
  }
  const columns = fields.map((field) => {
    const { label, column } = targetOf({ ...subject, open: false }, field);
    if (column?.type.kind === 'text') return column.name;
    throw new UsageError(`${label} is not text, so it cannot be searched for words.`);
  });
  const index = textIndexOf(table, columns);
  if (index) return index;
  if (textSearchOn(database.dialect).canScan) return { name: '', columns };
  const list = columns.map((name) => `'${table.mustColumn(name).field}'`).join(', ');
  throw new UsageError(
    `${tableName} has no text index on exactly ${list}, and ${database.dialect.title} cannot search without one. ` +
      `Add it in a migration: addTextIndex(knex, '${tableName}', [${list}]), from klein/migrate.`,
    { code: 'NO_TEXT_INDEX' },
  );
}
