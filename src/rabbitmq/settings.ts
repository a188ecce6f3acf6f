import { resolve } from 'node:path';
import { UsageError } from '../errors';
import { isPlainObject } from '../record/plain';
import { Faults, fields, flag, type Check } from './schema/checks';
import { parseExactly, readJsonFile } from './schema/file';
import type { Table } from './schema/types';

const DEFAULT_FILE = 'bunny-migrate.cfg';

/** What a command line and its file can say, under the names that the functions take. */
export interface Settings {
  readonly uri?: string;
  readonly bunnyX?: string;
  readonly prefix?: string;
  readonly schema?: string;
  readonly updateRule?: boolean;
  readonly source?: string;
  readonly destination?: string;
  readonly key?: string;
  readonly args?: Table;
  readonly force?: boolean;
  readonly debug?: boolean;
  readonly quiet?: boolean;
  readonly lockTimeout?: number;
}

export type Flags = Omit<Settings, 'args'> & { readonly args?: string; readonly config?: string };

const text: Check<string> = (value, place, faults) =>
  typeof value === 'string' ? value : faults.add(place, 'must be text, in double quotes.');

const seconds: Check<number> = (value, place, faults) =>
  typeof value === 'string' && /^\d+(\.\d+)?$/.test(value)
    ? Number(value)
    : faults.add(place, 'must be a number of seconds.');

/** An object, or its JSON as the flag takes it. */
const object: Check<Table> = (value, place, faults) => {
  const given = typeof value === 'string' ? parseExactly(value, `The setting "${place}"`) : value;
  return isPlainObject(given) ? given : faults.add(place, 'must be an object.');
};

const fileSettings = fields({
  uri: text,
  'bunny-x': text,
  prefix: text,
  schema: text,
  'update-rule': flag,
  source: text,
  destination: text,
  key: text,
  args: object,
  force: flag,
  debug: flag,
  quiet: flag,
  'lock-timeout': seconds,
});

/** The settings of `config`, or of bunny-migrate.cfg in the working folder, with the flags in place of the file's. */
export function readSettings({ config, args, ...flags }: Flags): Settings {
  const given = Object.entries({ ...flags, args: args === undefined ? undefined : argsOf(args) });
  return { ...readFile(config), ...Object.fromEntries(given.filter(([, value]) => value !== undefined)) };
}

function readFile(config: string | undefined): Settings {
  const path = resolve(config ?? DEFAULT_FILE);
  // A build number such as 1.10 is a prefix, so the file's own numbers are read as they are spelt.
  const content = readJsonFile(path, 1);
  if (content === undefined) {
    if (config === undefined) return {};
    throw new UsageError(`There is no file ${path}. Correct --config.`);
  }
  const faults = new Faults(path);
  const checked = fileSettings(content, '', faults) ?? {};
  faults.throwIfAny();
  const { 'bunny-x': bunnyX, 'update-rule': updateRule, 'lock-timeout': lockTimeout, ...others } = checked;
  return { ...others, bunnyX, updateRule, lockTimeout };
}

function argsOf(json: string): Table {
  const args = parseExactly(json, '--args');
  if (isPlainObject(args)) return args;
  throw new UsageError(`--args must be a JSON object, as in --args '{"x-match":"all"}'.`);
}

/** One error names all that are missing. */
export function assertGiven(settings: Settings, names: readonly (keyof Settings)[], config = DEFAULT_FILE): void {
  const missing = names
    .filter((name) => settings[name] === undefined)
    .map((name) => `--${name === 'bunnyX' ? 'bunny-x' : name}`);
  if (missing.length === 0) return;
  const [verb, them] = missing.length === 1 ? ['is', 'it'] : ['are', 'them'];
  throw new UsageError(
    `${new Intl.ListFormat('en-GB').format(missing)} ${verb} missing. ` +
      `Give ${them} on the command line, or in ${resolve(config)}.` +
      (missing.includes('--prefix') ? ' For no prefix, give --prefix "".' : ''),
  );
}
