import { didYouMean, quoted, UsageError } from '../../errors';
import { isPlainObject } from '../../record/plain';

const MOST_FAULTS = 50;
const LONGEST_SHORT_TEXT = 255;
/** JSON has no comments, so people write them as keys. No key that Klein reads looks like these. */
const REMARK = /^([$_#]|\/\/|(comments?|description|notes?)$)/;

/** Gathers what is wrong with a schema, so that one message can say all of it. */
export class Faults {
  readonly #found: string[] = [];

  constructor(private readonly subject: string) {}

  add(place: string, problem: string): undefined {
    if (this.#found.length === MOST_FAULTS) this.#refuse(`more than ${MOST_FAULTS} faults`);
    this.#found.push(place ? `${place} ${problem}` : `It ${problem}`);
  }

  throwIfAny(): void {
    const { length } = this.#found;
    if (length > 0) this.#refuse(length === 1 ? 'a fault' : `${length} faults`);
  }

  #refuse(count: string): never {
    throw new UsageError([`${this.subject} has ${count}:`, ...this.#found].join('\n  '));
  }
}

/** Gives a copy of the value that is fit for use, or else adds a fault. */
export type Check<T = unknown> = (value: unknown, place: string, faults: Faults) => T | undefined;

export function placeOf(owner: string, key: string): string {
  if (!/^[\w$-]{1,80}$/.test(key)) return `${owner}[${quoted(key)}]`;
  return owner ? `${owner}.${key}` : key;
}

export const flag: Check<boolean> = (value, place, faults) =>
  typeof value === 'boolean' ? value : faults.add(place, 'must be true or false, without quotes.');

/** AMQP's short string. */
export const shortText: Check<string> = (value, place, faults) => {
  if (typeof value !== 'string') return faults.add(place, 'must be text, in double quotes.');
  if (Buffer.byteLength(value) <= LONGEST_SHORT_TEXT) return value;
  return faults.add(place, `is longer than the ${LONGEST_SHORT_TEXT} bytes that AMQP allows. Shorten it.`);
};

export function whole(least: number, most = Number.MAX_SAFE_INTEGER): Check<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  return (value, place, faults) =>
    typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most
      ? value
      : faults.add(place, `must be a whole number, ${range}${typeof value === 'string' ? ', without quotes' : ''}.`);
}

export function oneOf(...choices: string[]): Check<string> {
  return (value, place, faults) =>
    typeof value === 'string' && choices.includes(value)
      ? value
      : faults.add(place, `must be one of: ${choices.join(', ')}.${hintFor(value, choices)}`);
}

export function hintFor(value: unknown, choices: readonly string[]): string {
  return typeof value === 'string' ? didYouMean(value, choices) : '';
}

type Checked<Checks> = { -readonly [Key in keyof Checks]?: Checks[Key] extends Check<infer T> ? T : never };

/** An object that has no keys but these and remarks. A key whose value is null counts as left out. */
export function fields<Checks extends Record<string, Check>>(
  checks: Checks,
  required: readonly (keyof Checks & string)[] = [],
): Check<Checked<Checks>> {
  const keys = Object.keys(checks);
  return (value, place, faults) => {
    if (!isPlainObject(value)) return faults.add(place, `must be an object. It takes: ${keys.join(', ')}.`);
    const checked: Record<string, unknown> = {};
    for (const [key, given] of Object.entries(value)) {
      if (REMARK.test(key)) continue;
      if (!keys.includes(key)) {
        const isArgument = keys.includes('arguments') && key.startsWith('x-');
        const hint = isArgument ? ' Put it inside "arguments".' : didYouMean(key, keys);
        faults.add(placeOf(place, key), `is not known.${hint || ` The keys here: ${keys.join(', ')}.`}`);
      } else if (isGiven(given)) checked[key] = checks[key](given, placeOf(place, key), faults);
    }
    for (const key of required) if (!(key in checked)) faults.add(placeOf(place, key), 'is missing.');
    return checked as Checked<Checks>;
  };
}

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== null;
}
