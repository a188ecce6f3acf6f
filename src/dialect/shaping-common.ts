import type { Sql } from './dialect';
import type { Position } from './shaping';

export const IF_LOCKED = { wait: '', skip: ' skip locked', fail: ' nowait' };

export function positionAt(sql: Sql): Position {
  return { sql, read: sql, restore: (value) => value };
}
