export type { Adapter, AdapterContext, LockRequest, Store } from './adapter';
