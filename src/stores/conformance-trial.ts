import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { quoted } from '../errors';
import type { Release, Store } from './adapter';

type Method = 'applied' | 'record' | 'remove' | 'commit' | 'rollback' | 'close';

const METHODS: readonly Method[] = ['applied', 'record', 'remove', 'commit', 'rollback', 'close'];

/** What an adapter was seen to do wrong. */
export class Breach extends Error {}

/** A breach after which no further check can tell anything. */
export class FatalBreach extends Breach {}

export function demand(isKept: boolean, otherwise: string): void {
  if (!isKept) throw new Breach(otherwise);
}

/** Opens the adapter's stores for the checks, and remembers what must be closed and removed afterwards. */
export class Trial {
  readonly prefix = `klein-conformance-${randomBytes(6).toString('hex')}-`;
  readonly recorded = new Set<string>();
  readonly opened = new Set<Probe>();
  #names = 0;

  constructor(
    private readonly make: () => Store | PromiseLike<Store>,
    readonly seconds: number,
  ) {}

  /** A name that no migration has. */
  name(): string {
    return `${this.prefix}${++this.#names}-x`;
  }

  async open(): Promise<Probe> {
    const store = await this.call('The adapter', this.make);
    if (typeof store !== 'object' || store === null) throw new FatalBreach('The adapter gave no object.');
    const probe = new Probe(this, store);
    if (typeof store.close === 'function') this.opened.add(probe);
    const missing: string[] = METHODS.filter((name) => typeof store[name] !== 'function');
    if (store.lock !== undefined && typeof store.lock !== 'function') missing.push('lock');
    if (missing.length > 0) throw new FatalBreach(`These are not functions: ${missing.join(', ')}.`);
    return probe;
  }

  /** Runs `work` as a command would: on a new store, with its lock. */
  async run<T>(work: (store: Probe) => Promise<T>): Promise<T> {
    const store = await this.open();
    await store.lock();
    const result = await work(store);
    await store.release();
    await store.close();
    return result;
  }

  /** Closes what a failed check left open. */
  async closeAll(): Promise<void> {
    for (const store of this.opened) {
      await store.release().catch(() => undefined);
      await store.close().catch(() => undefined);
    }
  }

  async call<T>(what: string, work: () => T | PromiseLike<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<never>((_, reject) => {
      timer = setTimeout(
        () => reject(new FatalBreach(`${what} did not end in ${this.seconds} s.`)),
        this.seconds * 1000,
      );
    });
    try {
      return await Promise.race([work(), silence]);
    } catch (cause) {
      if (cause instanceof Breach) throw cause;
      throw new Breach(`${what} threw: ${(cause as Error | undefined)?.message ?? String(cause)}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}

/** An open store, each of whose calls has a time limit and is named when it fails. */
export class Probe {
  #release: Release | undefined;

  constructor(
    private readonly trial: Trial,
    readonly store: Store,
  ) {}

  get canRelease(): boolean {
    return this.#release !== undefined;
  }

  async applied(name: string): Promise<boolean> {
    const answer = await this.#call('applied', name);
    demand(
      typeof answer === 'boolean',
      `applied() gave ${answer === null ? 'null' : typeof answer}, not true or false.`,
    );
    return answer as boolean;
  }

  async expect(name: string, wanted: boolean, when: string): Promise<void> {
    const shown = quoted(name.replace(this.trial.prefix, '…'));
    demand((await this.applied(name)) === wanted, `applied(${shown}) gave ${!wanted} ${when}.`);
  }

  async record(name: string): Promise<void> {
    this.trial.recorded.add(name);
    await this.#call('record', name);
  }

  async remove(name: string): Promise<void> {
    await this.#call('remove', name);
  }

  async commit(): Promise<void> {
    await this.#call('commit');
  }

  async rollback(): Promise<void> {
    await this.#call('rollback');
  }

  async apply(...names: string[]): Promise<void> {
    for (const name of names) {
      await this.record(name);
      await this.commit();
    }
  }

  async revert(name: string): Promise<void> {
    await this.remove(name);
    await this.commit();
  }

  async tryLock(timeout: number): Promise<boolean> {
    const request = { timeout, waiting() {}, lost() {} };
    const answer = await this.trial.call('lock()', () => this.store.lock?.(request));
    if (typeof answer === 'function') this.#release = answer;
    return answer !== false && answer !== null;
  }

  /** Waits for half of the time limit, so that an adapter which waits itself can give up within it. */
  async lock(): Promise<void> {
    const seconds = this.trial.seconds / 2;
    const deadline = Date.now() + seconds * 1000;
    while (!(await this.tryLock(Math.max(0, deadline - Date.now()) / 1000))) {
      if (Date.now() >= deadline)
        throw new FatalBreach(`lock() gave false for ${seconds} s, though it should be free.`);
      await sleep(20);
    }
  }

  async release(): Promise<void> {
    const release = this.#release;
    this.#release = undefined;
    if (release) await this.trial.call('The function that lock() gave', release);
  }

  async close(): Promise<void> {
    this.trial.opened.delete(this);
    await this.#call('close');
  }

  #call(method: Method, ...names: string[]): Promise<unknown> {
    return this.trial.call(`${method}()`, () => this.store[method](...(names as [string])));
  }
}
