import type { Altering } from '../altering';
import { lengthOf, respelt } from '../altering-common';

const SPELLINGS = [
  [/^integer\b/, 'int'],
  [/^bool(ean)?$/, 'tinyint'],
  [/^(\w*int)\(\d+\)/, '$1'],
  [/ signed$/, ''],
  [/^char(acter)? varying\b/, 'varchar'],
  [/^(numeric|dec)\b/, 'decimal'],
  [/^decimal(?!\()/, 'decimal(10)'],
  [/^decimal\((\d+)\)/, 'decimal($1,0)'],
  [/^(double precision|real)\b/, 'double'],
  [/^(datetime|timestamp|time)\(0\)/, '$1'],
] as const;

export const mysqlAltering: Altering = {
  foldsNames: false,
  defaultSchema: 'database()',
  blocksWrites: false,
  rebuildsTables: false,
  canonicalType: (type) => respelt(type, SPELLINGS),

  isWidening(from, to, column) {
    if (from.startsWith('enum(')) return to.startsWith(`${from.slice(0, -1)},`);
    const width = column?.charset ? 1 : column?.isBasicPlane ? 3 : 4;
    const [before, after] = [from, to].map((type) => (lengthOf(type) ?? NaN) * width);
    // Past 255 bytes each value needs a second byte for its length, so the table is copied.
    return Number.isFinite(after) && after >= before && before > 255 === after > 255;
  },
};
