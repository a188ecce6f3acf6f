import { unknownName, UsageError } from '../../errors';
import type { AdapterContext } from '../adapter';

const MOST_SECONDS = 86_400;

/** Reads the settings of a built-in adapter. No message shows a value, since any may be a password. */
export class Settings {
  readonly #adapter: string;
  readonly #given: Record<string, unknown>;

  constructor(adapter: string, given: Record<string, unknown>, known: readonly string[]) {
    const unknown = Object.keys(given).find((key) => !known.includes(key));
    if (unknown !== undefined) throw new UsageError(unknownName(`The ${adapter} adapter`, 'setting', unknown, known));
    this.#adapter = adapter;
    this.#given = given;
  }

  fault(name: string, problem: string): UsageError {
    return new UsageError(`The ${this.#adapter} adapter's "${name}" ${problem}`);
  }

  /** A setting that is named but `undefined` is refused: its default might be another server, or another state. */
  text(name: string): string | undefined {
    if (!Object.hasOwn(this.#given, name)) return undefined;
    const value = this.#given[name];
    if (typeof value === 'string' && value.trim() !== '') return value;
    const hint = typeof value === 'number' ? 'Put it in quotes.' : 'Is the variable that it is read from set?';
    throw this.fault(name, `must be text that is not empty. ${hint}`);
  }

  /** Reads seconds, and gives milliseconds. */
  duration(name: string, usual: number): number {
    const seconds = this.#given[name] ?? usual;
    if (typeof seconds === 'number' && seconds >= 0.1 && seconds <= MOST_SECONDS) return Math.round(seconds * 1000);
    throw this.fault(name, `must be a number of seconds from 0.1 to ${MOST_SECONDS}.`);
  }

  /** As with `DATABASE_URL`, tests have a variable of their own, and production has no default. */
  url(variable: string, local: string, { env, isProduction }: AdapterContext): string {
    const name = env === 'test' ? `TEST_${variable}` : variable;
    const url = (this.text('url') ?? process.env[name])?.trim();
    if (url) return url;
    if (!isProduction) return local;
    throw new UsageError(
      `The ${this.#adapter} adapter has no default server in production. Set ${name}, or "url" in the store's conf or secrets.`,
    );
  }
}
