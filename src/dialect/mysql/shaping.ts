import type { Sql } from '../dialect';
import { sql } from '../fragments';
import type { ShapingDialect } from '../shaping';
import { IF_LOCKED, positionAt } from '../shaping-common';
import { sayingForShare } from './share-lock';

/** ORDER BY looks at the first 1,024 bytes only (max_sort_length), while `<` looks at them all. */
const SORTED_CHARACTERS = 255;

const digest = (value: Sql): Sql => sql`sha2(${value}, 256)`;
const double = (value: Sql): Sql => sql`(${value} + 0e0)`;

export const mysqlShaping: ShapingDialect = {
  rowLocks: {
    clause({ share, ifLocked }, only, { client }) {
      const isPlain = !only && ifLocked === 'wait';
      if (isPlain || client.isMariaDB) return `${share ? 'lock in share mode' : 'for update'}${IF_LOCKED[ifLocked]}`;
      return `for ${share ? 'share' : 'update'}${only ? ` of ${only}` : ''}${IF_LOCKED[ifLocked]}`;
    },
    reword: sayingForShare,
    isRefusal: (error) => [1205, 3572].includes(Object(error).errno),
  },
  // quote() is never null, but MySQL plans as if it were null for null, and so would make a left join an inner one.
  nullSafe: (value) => `coalesce(quote(${value}), 'NULL')`,
  // The least of a bit(1) comes back as the digit's character.
  extreme: (which, { sql: value, type }) => (type.kind === 'boolean' ? sql`${which}(${value} + 0)` : undefined),
  digest,
  double,
  positions({ sql: value, type, sqlType }, identifies) {
    // These sort by number, but are compared with text as text.
    if (/^(enum|set|bit)\b/.test(sqlType)) {
      return [{ ...positionAt(sql`cast(${value} as unsigned)`), restore: (bound) => sql`cast(${bound} as unsigned)` }];
    }
    switch (type.kind) {
      case 'float':
        // The server spells a float with six digits.
        return [{ sql: value, read: double(value), restore: double }];
      case 'bigint':
      case 'decimal':
        // A number is compared with text as floating point.
        return [
          { ...positionAt(value), restore: (bound) => sql`cast(${bound} as decimal(65, ${`${type.scale ?? 0}`}))` },
        ];
      case 'text':
      case 'binary': {
        const length = type.maxLength ?? Number(/\((\d+)\)/.exec(sqlType)?.[1] ?? Infinity);
        if (length <= SORTED_CHARACTERS) return undefined;
        const start = positionAt(sql`left(${value}, ${`${SORTED_CHARACTERS}`})`);
        return identifies ? [start, positionAt(digest(value))] : [start];
      }
      default:
        return undefined;
    }
  },
};
