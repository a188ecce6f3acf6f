export type { Adapter, AdapterContext, LockRequest, Store } from './adapter';
export { checkAdapter, type CheckAdapterOptions, type Conformance } from './conformance';
export { generateMigration } from './generate';
export { down, migrate, rollback, up } from './run';
export { status } from './status';
