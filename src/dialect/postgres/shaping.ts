import { sql } from '../fragments';
import type { ShapingDialect } from '../shaping';
import { IF_LOCKED } from '../shaping-common';

export const postgresShaping: ShapingDialect = {
  rowLocks: {
    clause: ({ share, ifLocked }, only) =>
      `for ${share ? 'share' : 'update'}${only ? ` of ${only}` : ''}${IF_LOCKED[ifLocked]}`,
    isRefusal: (error) => Object(error).code === '55P03',
  },
  nullSafe: (value) => `quote_nullable(${value})`,
  extreme(which, { sql: value, type }) {
    if (type.kind === 'boolean') return sql`${which === 'min' ? 'bool_and' : 'bool_or'}(${value})`;
    return type.kind === 'uuid' ? sql`cast(${which}(cast(${value} as text) collate "C") as uuid)` : undefined;
  },
};
