import type { Column, DdlDialect, Shape, Step } from '../ddl';
import { freeName } from '../ddl-text';
import { familyOf, isRetyped } from '../ddl-types';
import type { TableStructure } from '../structure';
import { tokenize } from '../tokens';
import { vectorType } from '../vector-values';
import { EnumTypes } from './ddl-enums';
import { PostgresWriter } from './ddl-writer';
import { INSTALL_VECTORS } from './vectors';

const writer = new PostgresWriter();

export const postgresDdl: DdlDialect = {
  isPinned: isRetyped,
  pinsIndexes: ['parent'],

  // knex swallows every backslash before a question mark, so a string that has one there must spell the mark in octal.
  forKnex(sql) {
    const strings = tokenize(sql, { id: 'postgres' }).filter(
      ({ kind, text }) => kind === 'string' && text.includes('\\?'),
    );
    return strings
      .reduceRight((rest, { text, value, start, end }) => {
        const escaped = /^e/i.test(text)
          ? text.replace(/\\?\?|\\./gs, (each) => (each.endsWith('?') ? '\\077' : each))
          : `E'${value.replace(/[\\']/g, '$&$&').replaceAll('?', '\\077')}'`;
        return rest.slice(0, start) + escaped + rest.slice(end);
      }, sql)
      .replaceAll('?', '\\?');
  },

  async survey(run, tables) {
    const types = await EnumTypes.read(run, tables);
    return {
      tables,
      needsUniqueParent: true,
      shapeOf: (table) => withNamedChecks({ ...table, columns: table.columns.map((each) => withType(each, types)) }),
      steps: (diff) => [...extensionSteps(diff.from, diff.to), ...types.around(diff, writer.steps(diff))],
      trial: (table) => [
        ...extensionSteps(tables, [table]).flatMap(({ sql }) => sql),
        ...types.forTrial(table),
        ...writer.trial(table),
      ],
    };
  },
};

/** The first vector column needs its extension. That is never dropped, as others may have come to use it. */
function extensionSteps(from: readonly TableStructure[], to: readonly TableStructure[]): Step[] {
  const hasVector = ({ columns }: TableStructure): boolean => columns.some(({ sqlType }) => vectorType(sqlType));
  return to.some(hasVector) && !from.some(hasVector) ? [{ sql: [INSTALL_VECTORS] }] : [];
}

/** Labels on a column that is not text are those of its type. */
function withType(column: Column, types: EnumTypes): Column {
  const type = column.sqlType.replace(/(\[\])+$/, '');
  const values = column.values ?? types.labelsOf(type);
  if (column.enumType) return column;
  const isText = familyOf(type) === 'text' || type === 'citext' || column.valuesCheck !== undefined;
  return values && !isText ? { ...column, values, enumType: type } : column;
}

/** The check that holds labels is given a name here, so that `down` can drop it. */
function withNamedChecks(table: TableStructure): Shape {
  const taken = [...table.checks.map(({ name }) => name), ...table.columns.map(({ valuesCheck }) => valuesCheck)];
  const columns = table.columns.map((column) => {
    if (!column.values || column.enumType || column.valuesCheck) return column;
    taken.push(freeName(`${table.name}_${column.name}_check`, taken));
    return { ...column, valuesCheck: taken.at(-1) };
  });
  return { ...table, columns };
}
