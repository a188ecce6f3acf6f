import type { Dialect } from './dialect';
import { mysql } from './mysql';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

export const dialects: readonly Dialect[] = [postgres, mysql, sqlite];
