import type { Altering } from '../altering';
import { isLongerText } from '../altering-common';

export const sqliteAltering: Altering = {
  foldsNames: false,
  defaultSchema: "'main'",
  blocksWrites: false,
  rebuildsTables: true,
  canonicalType: (type) => type,
  isWidening: isLongerText,
};
