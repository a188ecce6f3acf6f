import type { Adapter, AdapterContext, Store } from '../../../src/stores';

export const context = (more: Partial<AdapterContext> = {}): AdapterContext => ({
  store: 'cache',
  env: 'development',
  isProduction: false,
  folder: __dirname,
  lockTimeout: 20,
  ...more,
});

/** Opens stores as the commands do, and closes them after each test. */
export function useStores<Handle>(adapter: Adapter) {
  const opened: Store[] = [];
  afterEach(async () => {
    for (const store of opened.splice(0)) await store.close();
  });
  async function open(settings: Record<string, unknown>, more?: Partial<AdapterContext>) {
    const store = await adapter(settings, context(more));
    opened.push(store);
    return store as Store<Handle>;
  }
  return {
    open,
    async locked(settings: Record<string, unknown>, more?: Partial<AdapterContext>) {
      const store = await open(settings, more);
      let lost!: (cause: unknown) => void;
      const loss = new Promise((resolve) => (lost = resolve));
      expect(await store.lock!({ timeout: 0, waiting() {}, lost })).toBeInstanceOf(Function);
      return Object.assign(store, { loss });
    },
  };
}

export const tryLock = async (store: Store) => Boolean(await store.lock!({ timeout: 0, waiting() {}, lost() {} }));

export async function apply(store: Store, name: string) {
  await store.record(name);
  await store.commit();
}
