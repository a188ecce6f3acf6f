import { checkAdapter, type Adapter, type Store } from '../../src/stores';

interface Inside {
  /** What all stores of the adapter share. */
  server: { names: Set<string>; holder?: object };
  marks: Map<string, boolean>;
  sound: Required<Omit<Store, 'label'>>;
}

/** A sound adapter that keeps its state in memory, with some members replaced. */
function memory(change: (inside: Inside) => Partial<Record<keyof Store, unknown>> = () => ({})) {
  const server: Inside['server'] = { names: new Set(['001-real']) };
  const stores = new Set<object>();
  const adapter: Adapter = () => {
    const marks = new Map<string, boolean>();
    const release = () => void (server.holder === marks && (server.holder = undefined));
    const sound: Inside['sound'] = {
      handle: {},
      applied: (name) => server.names.has(name),
      record: (name) => marks.set(name, true),
      remove: (name) => marks.set(name, false),
      commit() {
        for (const [name, isApplied] of marks) server.names[isApplied ? 'add' : 'delete'](name);
        marks.clear();
      },
      rollback: () => marks.clear(),
      close: () => (stores.delete(marks), release()),
      lock: () => !server.holder && ((server.holder = marks), release),
    };
    stores.add(marks);
    return { ...sound, ...change({ server, marks, sound }) } as Store;
  };
  return { adapter, server, stores };
}

const check = (adapter: Adapter) => checkAdapter(adapter, {}, { timeout: 0.2 });

test('passes a sound adapter, and leaves its state as it was and nothing open', async () => {
  const { adapter, server, stores } = memory();
  const { passed, skipped } = await check(adapter);
  expect([passed.length, skipped]).toEqual([12, []]);
  expect([...server.names]).toEqual(['001-real']);
  expect(stores.size).toBe(0);
});

test('passes an adapter with no lock that writes its marks at once, and says what it skipped', async () => {
  const { adapter } = memory(({ server }) => ({
    record: (name: string) => server.names.add(name),
    remove: (name: string) => server.names.delete(name),
    lock: undefined,
  }));
  expect((await check(adapter)).skipped).toEqual([
    expect.stringMatching(/^rollback\(\) drops/),
    'close() commits nothing',
    ...Array(3).fill(expect.stringContaining('lock()')),
  ]);
});

test('passes a lock that throws when it is taken, and that only close() frees', async () => {
  const { adapter } = memory(({ sound }) => ({
    async lock(request: never) {
      if (!sound.lock(request)) throw new Error('Busy');
    },
  }));
  expect((await check(adapter)).skipped).toEqual(['The function that lock() gives frees the lock']);
});

test('takes null from lock() to mean that it is taken, as the commands do', async () => {
  const { adapter } = memory(({ sound }) => ({ lock: (request: never) => sound.lock(request) || null }));
  expect((await check(adapter)).skipped).toEqual([]);
});

test.each<[string, RegExp, Parameters<typeof memory>[0]]>([
  ['lacks methods', /not functions: remove, rollback/, () => ({ remove: undefined, rollback: 1 })],
  ['has no handle', /There is no handle/, () => ({ handle: undefined })],
  ['shows a password', /label holds no password\. It is a URL with one\.$/, () => ({ label: 'x://me:hunter2@host' })],
  ['answers with a number', /applied\(\) gave number/, () => ({ applied: () => 0 })],
  ['says that all is applied', /never recorded.*gave true/, () => ({ applied: () => true })],
  [
    'looks names up in an object',
    /applied\("constructor"\) gave true/,
    ({ server }) => ({ applied: (name: string) => server.names.has(name) || name in {} }),
  ],
  [
    'stores nothing',
    /commit\(\) last.*gave false in a store that was opened afterwards/,
    ({ marks }) => ({ applied: (name: string) => marks.get(name) ?? false, commit() {} }),
  ],
  ['removes nothing', /forget that name.*gave true[^]*may be left in the store/, () => ({ remove() {} })],
  ['removes all', /after another name was removed/, ({ server }) => ({ remove: () => server.names.clear() })],
  [
    'matches the start of a name',
    /compared whole.*similar name/,
    ({ server }) => ({ applied: (name: string) => [...server.names].some((each) => each.startsWith(name)) }),
  ],
  [
    'cuts names short',
    /compared whole/,
    ({ sound }) => ({
      applied: (name: string) => sound.applied(name.slice(0, 100)),
      record: (name: string) => sound.record(name.slice(0, 100)),
    }),
  ],
  ['rolls back too much', /keeps what was committed/, ({ server }) => ({ rollback: () => server.names.clear() })],
  ['rolls back nothing', /drops the marks.*gave true after record\(\) and rollback/, () => ({ rollback() {} })],
  [
    'commits on closing',
    /close\(\) commits nothing/,
    ({ sound }) => ({ close: () => (sound.commit(), sound.close()) }),
  ],
  ['throws', /commit\(\) threw: Disk full/, () => ({ commit: () => Promise.reject(new Error('Disk full')) })],
  ['hangs', /rollback\(\) did not end in 0.2 s/, () => ({ rollback: () => new Promise(() => {}) })],
  ['locks nothing', /one holder at a time.*while the first held it/, () => ({ lock() {} })],
  [
    "frees another's lock",
    /the close\(\) of one that waited/,
    ({ server, sound }) => ({ close: () => ((server.holder = undefined), sound.close()) }),
  ],
  [
    'gives a function that frees nothing',
    /gives frees the lock.*gave false/,
    ({ sound }) => ({ lock: (request: never) => sound.lock(request) && (() => {}) }),
  ],
  [
    'waits for the lock without end',
    /With a timeout of 0, try once/,
    ({ sound }) => ({ lock: (request: never) => sound.lock(request) || new Promise(() => {}) }),
  ],
  [
    'reads its state before it has the lock',
    /sees and keeps what earlier holders committed/,
    ({ server, marks, sound }) => {
      let names = new Set(server.names);
      return {
        applied: (name: string) => marks.get(name) ?? names.has(name),
        commit: () => (sound.commit(), (names = new Set(server.names))),
      };
    },
  ],
])('fails an adapter that %s, and closes its stores', async (_, message, change) => {
  const { adapter, stores } = memory(change);
  await expect(check(adapter)).rejects.toMatchObject({
    code: 'ADAPTER_BROKEN',
    message: expect.stringMatching(message),
  });
  expect(stores.size).toBe(0);
});

test('fails an adapter whose close() keeps the lock', async () => {
  const { adapter } = memory(({ sound }) => ({
    lock: (request: never) => sound.lock(request) && undefined,
    close() {},
  }));
  await expect(check(adapter)).rejects.toThrow('lock() gave false for 0.1 s, though it should be free');
});

test('says once that a store cannot be opened, with the cause', async () => {
  const cause = new Error('No route');
  await expect(check(() => Promise.reject(cause))).rejects.toMatchObject({
    message: expect.stringMatching(/:\n- A store can be opened, locked and closed\. The adapter threw: No route$/),
    cause,
  });
  await expect(check((() => {}) as never)).rejects.toThrow('gave no object');
});

test('refuses what is no adapter, and options that it does not know', async () => {
  const { adapter } = memory();
  await expect(checkAdapter({} as never)).rejects.toThrow('takes the adapter itself');
  await expect(checkAdapter(adapter, {}, { timout: 1 } as never)).rejects.toThrow('Did you mean "timeout"?');
  await expect(checkAdapter(adapter, {}, { timeout: -1 })).rejects.toThrow('number of seconds');
});
