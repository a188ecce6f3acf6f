import type { ViewDialect } from '../views';
import { declaredType } from './values';

export const sqliteViews: ViewDialect = {
  // A column keeps its declared type through any join or subquery. An expression has none.
  typesOf: async (_, fields) =>
    fields.map(({ type }) => {
      const sqlType = String(type ?? '').toLowerCase();
      return { sqlType, type: declaredType(sqlType) };
    }),
  nameOf: ({ name }) => name.replace(/:\d+$/, ''),
};
