import type { InferredOptionTypes, Options as Flag } from 'yargs';
import type { Output } from './output';

/** What every command is given. */
export interface Common {
  readonly env?: string;
  readonly url?: string;
  /** Prints a line of progress, unless the output is JSON. */
  readonly log: (line: string) => void;
  /** Says that a server is being waited for. */
  readonly logWait?: (line: string) => void;
}

export interface Command<Flags extends Record<string, Flag> = Record<string, Flag>, Given = object> {
  /** In yargs's spelling: `schema [table]`. */
  readonly usage: string;
  readonly summary: string;
  /** The description of each argument in `usage`. */
  readonly arguments?: Record<keyof Given, string>;
  readonly flags?: Flags;
  /** The flags whose empty value has a meaning. */
  readonly mayBeEmpty?: readonly string[];
  readonly examples?: readonly string[];
  /** Gives what `--json` prints. */
  run(options: Common & InferredOptionTypes<Flags> & Given, output: Output): Promise<unknown>;
}

export interface Group {
  readonly usage: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  /** Flags of its commands that may also come before the command's name. */
  readonly earlyFlags?: Record<string, Flag>;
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

export const inProduction = { type: 'boolean', describe: 'Go ahead in production' } as const;

const WAIT_SECONDS = 60;

const wait = {
  // yargs cannot tell a number that is left out from a flag that is not given.
  type: 'string',
  coerce: (given: unknown) => (given === '' ? WAIT_SECONDS : typeof given === 'string' ? Number(given) : given),
  describe: `Seconds to wait for a database that is still starting; alone, ${WAIT_SECONDS}`,
} as const;

/** Gives a command `--wait`. */
export function waiting(command: Command): Command {
  return {
    ...command,
    flags: { ...command.flags, wait },
    run: (options, output) => command.run({ ...options, logWait: (line) => output.progress(line) }, output),
  };
}

export const lockTimeout = {
  type: 'number',
  requiresArg: true,
  describe: 'Seconds to wait for another process that is migrating',
  defaultDescription: '600',
} as const;
