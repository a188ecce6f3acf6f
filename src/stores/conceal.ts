import { unescape } from 'node:querystring';
import { inspect } from 'node:util';
import { KleinError } from '../errors';
import { isPlain, type StoreSettings } from './settings';

const SECRET_KEY = /pass|pwd|secret|token|credential|auth|(api|access|private)[-_]?key/i;
const URL_PASSWORD = /(?<=:\/\/[^\s:/]{0,256}:)\S+(?=@)/g;

/** Keeps a store's passwords out of what its adapter, its driver and its migrations say. */
export class Concealer {
  readonly #secrets: string[];

  constructor(settings: StoreSettings) {
    this.#secrets = secretsIn(settings, false).sort((a, b) => b.length - a.length);
  }

  text(text: string): string {
    return this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), withoutUrlPasswords(text));
  }

  /** Why something failed, to go inside a sentence. Klein's own errors hold no password. */
  reason(error: unknown): string {
    const { message, code } = Object(error) as NodeJS.ErrnoException;
    const text = String(message || code || error).replace(/[.\s]+$/, '');
    return error instanceof KleinError ? text : this.text(text);
  }

  /** The error, or a likeness of it if `--debug` would show a password. */
  cause(error: unknown): unknown {
    const shown = inspect(error, { depth: 4 });
    if (this.text(shown) === shown) return error;
    const { message = error, stack = message, code } = Object(error) as NodeJS.ErrnoException;
    return Object.assign(new Error(this.text(String(message))), { stack: this.text(String(stack)) }, code && { code });
  }
}

export function withoutUrlPasswords(text: string): string {
  return text.replace(URL_PASSWORD, '***');
}

function secretsIn(value: unknown, isSecret: boolean): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => secretsIn(item, isSecret));
  if (isPlain(value)) return Object.entries(value).flatMap(([key, each]) => secretsIn(each, SECRET_KEY.test(key)));
  if (typeof value !== 'string' || value === '') return [];
  return isSecret ? [value] : (value.match(URL_PASSWORD) ?? []).flatMap((password) => [password, unescape(password)]);
}
