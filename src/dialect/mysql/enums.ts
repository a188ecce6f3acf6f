import type { ReadEnums } from '../enums';
import { labelsIn } from '../labels';
import { unescaped } from './catalogue-text';

export const enums: ReadEnums = async (_run, { columns }) =>
  columns.flatMap(({ name, sqlType }) => {
    const labels = sqlType.startsWith('enum(') && listedLabels(sqlType);
    return labels ? [[name, labels]] : [];
  });

/** Those of an enum or a set. The catalogue shows "?" for a character of four bytes, so such a type gives nothing. */
export function listedLabels(sqlType: string): string[] | undefined {
  if (!/^(enum|set)\(/.test(sqlType) || sqlType.includes('?')) return undefined;
  return labelsIn(sqlType).map(unescaped);
}
