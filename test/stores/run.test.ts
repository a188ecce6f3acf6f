import { ConnectionError } from '../../src/errors';
import * as stores from '../../src/stores';
import { takeLock } from '../../src/stores/lock';
import { prepare, withStore } from '../../src/stores/open';
import { useProject } from '../support/project';
import { journalStore, migration } from './journal-store';

const project = useProject();
const cache = journalStore(project);
const db = (line: string) => project.klein(`db ${line} --store cache`);
const refusal = (line: string) => project.refusal(`db ${line} --store cache`);

describe('a run', () => {
  test('commits each migration by itself, on an adapter with no lock, and makes no database', async () => {
    cache.start(['1-a', '2-b']);
    expect((await db('migrate')).out).toBe('Migrating cache\n  applied 1-a.js\n  applied 2-b.js\n');
    expect(cache.calls().join()).toBe('applied 1-a,applied 2-b,up,record 1-a,commit,up,record 2-b,commit,close');
    expect((await db('migrate')).out).toContain('Nothing to migrate.');
    expect(project.files().filter((name) => !name.startsWith('migrations'))).toEqual([
      'calls.log',
      'given.json',
      'state.json',
    ]);
  });

  test('runs and undoes what it is told to', async () => {
    cache.start(['1-a', '2-b', '3-c', '4-d']);
    for (const [line, state] of [
      ['migrate --step 1', '1-a'],
      ['up d', '1-a,4-d'],
      ['up 4', '1-a,4-d'],
      ['migrate --to 2-b.js', '1-a,4-d,2-b'],
      ['rollback', '1-a,2-b'],
      ['migrate', '1-a,2-b,3-c,4-d'],
      ['down b', '1-a,3-c,4-d'],
      ['rollback --step 2', '1-a'],
      ['migrate', '1-a,2-b,3-c,4-d'],
      ['rollback --all', ''],
      ['rollback', ''],
    ]) {
      await db(line);
      expect([line, cache.state().join()]).toEqual([line, state]);
    }
  });

  test('status lists them, and with --check fails while one is pending', async () => {
    cache.start(['1-a', '2-b'], "label: 'x://me:hunter2@host', lock: () => note('lock')");
    const database = 'cache (x://me:***@host)';
    expect(await project.json('db up a --store cache')).toEqual([{ database, migrations: ['1-a.js'] }]);
    expect((await db('status')).out).toBe(`${database}: 1 applied, 1 pending\n  applied  1-a.js\n  pending  2-b.js\n`);
    expect(await refusal('status --check')).toContain('pending: 2-b.js. Run "klein db migrate --store cache"');
    expect(cache.calls().filter((call) => call === 'lock')).toHaveLength(1);
    await db('migrate');
    await db('status --check --lock-timeout 3');
    expect(cache.given().context.lockTimeout).toBe(3);
    expect(await project.refusal('db status --lock-timeout 3')).toContain('takes no lock');
  });

  test('a migration that ran as .ts is the same one as .js', async () => {
    cache.start([]);
    cache.write({ '1-a.ts': 'export const up = (handle: any) => handle.note("ts");', '1-a.d.ts': '' });
    await db('migrate');
    cache.write({ '1-a.js': migration() });
    expect((await project.json('db status --store cache')).migrations).toEqual([{ name: '1-a.ts', state: 'applied' }]);
    project.remove('migrations/cache/1-a.ts');
    expect((await db('migrate')).out).toContain('Nothing to migrate.');
  });

  test.each([
    ['exports.up = (', 'did not load'],
    ['exports.down = () => {};', 'exports no function "up"'],
    ['exports.up = (handle, done) => setImmediate(done);', 'takes a second argument'],
  ])('runs nothing if a later file is %j', async (text, message) => {
    cache.start();
    cache.write({ '3-c.js': text });
    expect(await refusal('migrate')).toContain(`3-c.js ${message}`);
    expect(cache.calls().slice(3)).toEqual(['close']);
  });

  test('rollback --all needs --force in production', async () => {
    cache.start();
    await db('migrate');
    project.write({ '.env': 'NODE_ENV=production' });
    expect(await refusal('rollback --all --env test')).toContain('this is production');
    await db('rollback --all --force --env test');
    expect(cache.state()).toEqual([]);
    expect(cache.given().context).toMatchObject({ store: 'cache', env: 'test', isProduction: true, lockTimeout: 600 });
  });

  test.each([
    ['migrate --dry-run', '--dry-run does not go with --store'],
    ['down a --dry-run', '--dry-run does not go with --store'],
    ['status --url redis://:hunter2@host', '--url does not go with --store'],
    ['rollback --tenants', '--tenants does not go with --store'],
    ['rollback --sync', '--sync does not go with --store'],
    ['up a --no-types', '--types does not go with --store'],
    ['migrate --ddl-timeout 0', '--ddl-timeout does not go with --store'],
    ['rollback --all --step 1', 'do not go together'],
    ['migrate --step 0', '--step must be'],
    ['migrate --lock-timeout -1', 'must be a number of seconds'],
    ['up nope', '"klein db status --store cache" lists them'],
    ['migrate --path .', 'is the project, whose every script'],
    ['check', 'Unknown argument: store'],
  ])('%s is refused before the store is opened', async (line, message) => {
    cache.start();
    expect(await refusal(line)).toContain(message);
    expect(project.files().filter((name) => !name.startsWith('migrations'))).toEqual([]);
  });

  test('the functions do the same, and refuse options that they do not know', async () => {
    cache.start();
    const store = 'cache';
    expect(await stores.migrate({ store, step: 1 })).toEqual([{ database: 'cache', migrations: ['1-a.js'] }]);
    await expect(stores.status({ store, check: true })).rejects.toMatchObject({ code: 'MIGRATIONS_DIFFER' });
    await expect(stores.migrate({ store, dryRun: true } as never)).rejects.toThrow('no option "dryRun"');
    await expect(stores.rollback({ store, all: 'false' } as never)).rejects.toThrow('must be a boolean');
    await expect(stores.migrate({ store, path: '' })).rejects.toThrow('is empty');
    await expect(stores.up({ store } as never)).rejects.toThrow('Give the name');
    await expect(stores.migrate(undefined as never)).rejects.toThrow('takes an object');
    expect(cache.state()).toEqual(['1-a']);
  });
});

describe('a failure', () => {
  test('rolls back, stops, and says what stays applied', async () => {
    cache.start(undefined, "lock: () => () => note('release')");
    cache.write({ '2-b.js': migration('throw new Error("No room.")') });
    const { error } = JSON.parse(await refusal('migrate --json'));
    expect(error.code).toBe('MIGRATION_FAILED');
    expect(error.message).toMatch(
      /^2-b.js failed at line 1 on cache: No room.\nIt is still pending.*stay applied: 1-a.js/s,
    );
    expect(cache.calls().slice(-4)).toEqual(['up', 'rollback', 'release', 'close']);
    expect(cache.state()).toEqual(['1-a']);
  });

  test('of down leaves the migration applied', async () => {
    cache.start();
    cache.write({ '2-b.js': migration('', 'throw "no"') });
    await db('migrate');
    expect(await refusal('rollback --all')).toMatch(/Rolling back 2-b.js failed.*still applied.*stay undone: 3-c.js/s);
    expect(cache.state()).toEqual(['1-a', '2-b']);
  });

  const failing = (...names: string[]) =>
    names.map((name) => `async ${name}() { throw new Error('${name} broke'); }`).join();
  test.each([
    [['applied'], /failed to say whether 1-a is applied: applied broke/],
    [['lock'], /failed to take its lock: lock broke/],
    [['record'], /record broke.\nIt is still pending/],
    [['commit'], /commit broke.\nThe commit failed/],
    [['record', 'rollback', 'close'], /record broke.*failed too: rollback broke/s],
    [['close'], /failed to close, after all its work was done: close broke/],
  ])('of %j is reported', async (names, message) => {
    cache.start(undefined, failing(...names));
    expect(await refusal('migrate')).toMatch(message);
    expect(cache.calls().includes('close')).toBe(!names.includes('close'));
  });

  test('an adapter that lacks a member runs nothing', async () => {
    cache.start(undefined, 'record: undefined, lock: true');
    expect(await refusal('migrate')).toContain('lacks record(), a function as its lock');
    expect(cache.calls()).toEqual(['close']);
  });

  test('shows no password, even with --debug', async () => {
    cache.start([]);
    cache.write({
      'secrets.json': { url: 'x://me:hunter%402@host', login: { password: 'swordfish' } },
      '1-a.js': migration(`const { url, login } = handle.settings;
        throw Object.assign(new Error(url + ' hunter@2'), { login });`),
    });
    const { err } = await project.attempt('db migrate --store cache --debug');
    expect(err).toContain('x://me:***@host ***');
    expect(err).not.toMatch(/hunter|swordfish/);
  });

  test('masks nested, numeric and short secrets, and leaves other words whole', async () => {
    cache.start([]);
    cache.write({
      'secrets.json': { auth: { user: 'a', key: 'swordfish' }, password: 4711, author: 'bad' },
      '1-a.js': migration(`throw new Error('a bad swordfish 4711');`),
    });
    expect(await refusal('migrate')).toContain('on cache: *** bad *** ***.');
  });

  test("masks a password in an adapter's ConnectionError", async () => {
    cache.start();
    cache.write({ 'secrets.json': { password: 'swordfish' } });
    const options = { store: 'cache' };
    const adapter = () => Promise.reject(new ConnectionError('x://me:hunter2@host', { cause: new Error('swordfish') }));
    const error = await withStore({ ...(await prepare(options)), adapter }, options, async () => '').catch((e) => e);
    expect(error).toBeInstanceOf(ConnectionError);
    expect([error.message, error.cause.message]).toEqual(['x://me:***@host', '***']);
  });
});

describe('the lock', () => {
  test('is tried until it is free, and what is applied is read only then', async () => {
    const lock = `async lock() {
      note('lock');
      if (read().length > 0) return () => note('release');
      fs.writeFileSync(path('state.json'), '["1-a"]');
      return false;
    }`;
    cache.start(['1-a'], lock);
    expect((await db('migrate')).out).toMatch(/Waiting for another process.*\n {2}Nothing to migrate/);
    expect(cache.calls()).toEqual(['lock', 'lock', 'applied 1-a', 'release', 'close']);
  });

  test.each(['false', 'null'])('times out while it gives %s', async (answer) => {
    cache.start(undefined, `lock: () => ${answer}`);
    expect(JSON.parse(await refusal('migrate --lock-timeout 0 --json')).error.code).toBe('LOCK_TIMEOUT');
    expect(cache.calls()).toEqual(['close']);
  });

  test.each([
    ['handle.lose()', 'The lock was lost.'],
    ['handle.lose(new Error("The lease ran out")); throw new Error("closed")', 'The lease ran out.'],
  ])('stops the run after %s, and nothing more is recorded', async (code, reason) => {
    cache.start(undefined, 'lock(request) { this.handle.lose = request.lost; }');
    cache.write({ '2-b.js': migration(code) });
    expect(await refusal('migrate')).toContain(`on cache: ${reason}`);
    expect(cache.calls().slice(-3)).toEqual(['up', 'rollback', 'close']);
  });

  test('times out on an adapter that waits for ever, and frees what it gets too late', async () => {
    jest.useFakeTimers();
    project.afterwards(() => jest.useRealTimers());
    const release = jest.fn();
    const lock = () => new Promise((resolve) => setTimeout(resolve, 60_000, release));
    const taken = takeLock({ lock } as never, { label: 'cache', lockTimeout: 1 }).catch((error) => error.code);
    await jest.advanceTimersByTimeAsync(60_000);
    expect(await taken).toBe('LOCK_TIMEOUT');
    expect(release).toHaveBeenCalledTimes(1);
  });
});

describe('--wait', () => {
  const failingTwice = (code: string) => {
    cache.start();
    cache.write({
      'conf.json': { adapter: './adapter.js' },
      'adapter.js': `let tries = 0;
        module.exports = (...args) => {
          if (tries++ < 2) throw Object.assign(new Error('not now'), { code: '${code}' });
          return require('../../journal.js')(...args);
        };`,
    });
    project.write({ 'journal.js': project.read('migrations/cache/journal.js') });
    project.remove('migrations/cache/journal.js');
  };

  test('tries a store that cannot be reached again', async () => {
    failingTwice('ECONNREFUSED');
    expect((await db('migrate --wait')).err).toBe('Waiting for the store cache…\n');
    expect(cache.state()).toHaveLength(3);
  });

  test('gives up in the end', async () => {
    failingTwice('ECONNREFUSED');
    expect(await refusal('status --wait 0')).toContain('Gave up after 0 s. The store cache failed to open: not now.');
  });

  test.each([
    ['No.', { code: 'LOGIN_REFUSED' }, false],
    ['No.', { cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' } }, false],
    ['No.', { cause: { code: 'UNABLE_TO_VERIFY_LEAF_SIGNATURE' } }, false],
    ['passwords.internal/vhost did not answer.', {}, true],
  ])('takes the ConnectionError %j with %j for a server that is starting: %s', async (message, fields, isStarting) => {
    cache.start();
    const options = { store: 'cache', wait: 0 };
    const adapter = () => Promise.reject(new ConnectionError(message, fields));
    const failure = await withStore({ ...(await prepare(options)), adapter }, options, async () => '').catch(String);
    expect(failure).toContain(message);
    expect(failure.includes('Gave up')).toBe(isStarting);
  });

  test('does not wait on any other failure', async () => {
    failingTwice('WRONGPASS');
    expect(await refusal('status --wait')).toBe('Error: The store cache failed to open: not now.\n');
  });
});
