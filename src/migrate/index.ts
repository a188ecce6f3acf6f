export { baseline } from './baseline';
export { generateMigration, generateModel } from './generate/generate';
export { generateRelation } from './generate/relation';
export { init } from './generate/init';
export { diagram, schema, version } from './inspect';
export { down, migrate, rollback, up } from './run';
export { seed } from './seed/seed';
export { status } from './status';
export { types } from './types/types';
