import { unescape } from 'node:querystring';
import { inspect } from 'node:util';
import { ConnectionError, KleinError, UsageError } from '../errors';
import { isPlain, type StoreSettings } from './settings';

const SECRET_KEY =
  /pass(?!ive|through)|pwd|secret|token|credential|auth(?!or(?!i[sz]ation))|(api|access|private)[-_]?key/i;
const SHORT = 5;
const URL_PASSWORD = /(?<=:\/\/[^\s:/]{0,256}:)\S+(?=@)/g;

/** Keeps a store's passwords out of what its adapter, its driver and its migrations say. */
export class Concealer {
  readonly #secrets: (RegExp | string)[];
  readonly #isBuiltIn: boolean;

  constructor(settings: StoreSettings, isBuiltIn: boolean) {
    this.#secrets = secretsIn(settings, false)
      .sort((a, b) => b.length - a.length)
      .map(patternOf);
    this.#isBuiltIn = isBuiltIn;
  }

  text(text: string): string {
    return this.#secrets.reduce<string>((rest, secret) => rest.replaceAll(secret, '***'), withoutUrlPasswords(text));
  }

  /** Why something failed, to go inside a sentence. */
  reason(error: unknown): string {
    const { message, code } = Object(error) as NodeJS.ErrnoException;
    const text = String(message || code || error).replace(/[.\s]+$/, '');
    return this.#isBuiltIn && error instanceof KleinError ? text : this.text(text);
  }

  /** The built-in adapters' errors hold no password. Another adapter may put one in an error of Klein's classes. */
  error(error: KleinError): KleinError {
    if (this.#isBuiltIn || this.cause(error) === error) return error;
    const Failure = [ConnectionError, UsageError].find((each) => error instanceof each) ?? KleinError;
    return new Failure(this.text(error.message), { code: error.code, cause: this.cause(error.cause) });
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

/** A short secret is masked only as a whole word, or it would be found in every other word of a message. */
function patternOf(secret: string): RegExp | string {
  if (secret.length > SHORT) return secret;
  const literal = secret.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return new RegExp(`(?<![a-zA-Z\\d])${literal}(?![a-zA-Z\\d])`, 'g');
}

function secretsIn(value: unknown, isSecret: boolean): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => secretsIn(item, isSecret));
  if (isPlain(value))
    return Object.entries(value).flatMap(([key, each]) => secretsIn(each, isSecret || SECRET_KEY.test(key)));
  if (typeof value === 'number') return isSecret ? [String(value)] : [];
  if (typeof value !== 'string' || value === '') return [];
  return isSecret ? [value] : (value.match(URL_PASSWORD) ?? []).flatMap((password) => [password, unescape(password)]);
}
