export { generateMigration, generateModel } from './generate/generate';
export { generateRelation } from './generate/relation';
export { init } from './generate/init';
export { diagram, schema, version } from './inspect';
export { migrate, rollback } from './run';
export { seed } from './seed/seed';
export { types } from './types/types';
