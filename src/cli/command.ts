import type { InferredOptionTypes, Options as Flag } from 'yargs';
import type { Output } from './output';

/** What every command is given. */
export interface Common {
  readonly env?: string;
  readonly url?: string;
  /** Prints a line of progress, unless the output is JSON. */
  readonly log: (line: string) => void;
}

export interface Command<Flags extends Record<string, Flag> = Record<string, Flag>, Given = object> {
  /** In yargs's spelling: `schema [table]`. */
  readonly usage: string;
  readonly summary: string;
  /** The description of each argument in `usage`. */
  readonly arguments?: Record<keyof Given, string>;
  readonly flags?: Flags;
  readonly examples?: readonly string[];
  /** Gives what `--json` prints. */
  run(options: Common & InferredOptionTypes<Flags> & Given, output: Output): Promise<unknown>;
}

export interface Group {
  readonly usage: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  readonly commands: readonly (Command | Group)[];
}

/** `command<Arguments>()({ … })`, in two calls so that the flags' types are inferred. */
export function command<Given = object>() {
  return <const Flags extends Record<string, Flag>>(definition: Command<Flags, Given>): Command =>
    definition as Command;
}

/** Loaded on use, so that help does not wait for knex. */
export function migrations(): typeof import('../migrate') {
  return require('../migrate');
}

export const force = { type: 'boolean', describe: 'Replace files that exist' } as const;

export const lockTimeout = {
  type: 'number',
  requiresArg: true,
  describe: 'Seconds to wait for another process that is migrating',
  defaultDescription: '600',
} as const;
