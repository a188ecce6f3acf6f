import type { ReadEnums } from '../enums';
import { labelsIn } from '../labels';

const ESCAPES: Record<string, string> = { 0: '\0', n: '\n', r: '\r' };

// The catalogue shows "?" for a character of four bytes, so a type that has one may not be what it seems.
export const enums: ReadEnums = async (_run, { columns }) =>
  columns
    .filter(({ sqlType }) => sqlType.startsWith('enum(') && !sqlType.includes('?'))
    .map(({ name, sqlType }) => [
      name,
      labelsIn(sqlType).map((label) => label.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter)),
    ]);
