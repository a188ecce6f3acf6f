import yargs, { type Argv } from 'yargs';
import { didYouMean, quoted, UsageError } from '../errors';
import type { Command, Group } from './command';

export interface Chosen {
  readonly command: Command;
  readonly options: Record<string, unknown>;
}

const COMMON = {
  env: {
    type: 'string',
    requiresArg: true,
    describe: 'The environment',
    defaultDescription: 'NODE_ENV, else development',
  },
  url: { type: 'string', requiresArg: true, describe: 'The database, in place of the configured one' },
  json: { type: 'boolean', describe: 'Print the result as JSON' },
  debug: { type: 'boolean', describe: "Print an error's stack" },
} as const;

/** Those whose last word is not the name of Klein's command. */
const KNEX_COMMANDS = new Map([
  ['migrate:latest', 'db migrate'],
  ['migrate:make', 'generate migration'],
  ['migrate:list', 'db status'],
  ['migrate:currentVersion', 'db version'],
  ['seed:run', 'db seed'],
]);

/** Reads a command line. If it asks for help or the version, the result is that text. */
export async function parse(commands: Group['commands'], args: string[]): Promise<Chosen | string> {
  refuseStrayUrl(args);
  let chosen: Chosen | undefined;
  let path = 'klein';
  let usage = path;
  let flags: string[] = Object.keys(COMMON);

  const register = (parser: Argv, entries: Group['commands'], parent: string): Argv => {
    for (const entry of entries) {
      const enter = (inner: Argv): Argv => {
        path = `${parent} ${nameOf(entry)}`;
        usage = `${parent} ${entry.usage}`;
        if ('commands' in entry) {
          // Otherwise yargs takes the command's name for the value of a switch before it.
          for (const [name, flag] of Object.entries(entry.earlyFlags ?? {}))
            inner.option(name, { ...flag, global: false });
          return register(inner, entry.commands, path);
        }
        flags = [...flags, ...Object.keys(entry.flags ?? {})];
        for (const [name, describe] of Object.entries<string>(entry.arguments ?? {})) {
          inner.positional(name, { type: 'string', describe });
          // Otherwise yargs reads a lone "-" as empty text.
          if (!entry.usage.includes(`${name}..`)) inner.nargs(name, 1);
        }
        for (const example of entry.examples ?? []) inner.example(`${path} ${example}`, '');
        return inner.options(entry.flags ?? {}).strict();
      };
      const names = 'commands' in entry ? [entry.usage, ...(entry.aliases ?? [])] : entry.usage;
      parser.command(names, entry.summary, enter, (options) => {
        if ('commands' in entry) throw noCommand(path, entry.commands, options._[path.split(' ').length - 1]);
        // What follows "--" gets past yargs's own check.
        const stray = options._[path.split(' ').length - 1];
        if (stray !== undefined) throw new UsageError(`Unknown argument: ${stray}. See "${path} --help".`);
        chosen = { command: entry, options: checked(entry, options, args) };
      });
    }
    return parser;
  };

  const parser = yargs()
    .scriptName('klein')
    .locale('en')
    .version(require('../../package.json').version)
    .alias('h', 'help')
    .parserConfiguration({ 'parse-positional-numbers': false, 'dot-notation': false })
    .options(COMMON)
    .wrap(Math.min(110, process.stdout.columns || 110))
    .exitProcess(false)
    .fail((message, error) => {
      if (error instanceof UsageError) throw error;
      const unknown = /^Unknown arguments?: ([^,]+)/.exec(message)?.[1];
      const problem = message.startsWith('Not enough non-option arguments')
        ? `An argument is missing. The command is "${usage}"`
        : message.replace(/\s*\n\s*/g, ' ');
      throw new UsageError(
        `${problem}.${unknown ? didYouMean(unknown, flags).replace('"', '"--') : ''} See "${path} --help".`,
      );
    });
  let text = '';
  const options = await register(parser, commands, path).parseAsync(
    args.length === 0 ? ['--help'] : args,
    {},
    (_error, _options, printed) => void (text = printed),
  );
  if (chosen || text) return chosen ?? text;
  throw noCommand(path, commands, options._[0]);
}

/** Any other message about it would repeat its password. */
function refuseStrayUrl(args: string[]): void {
  if (args.find((arg) => ['db', 'generate', 'g', 'new', 'rabbitmq'].includes(arg)) === 'rabbitmq') {
    const isPlaced = (arg: string, index: number): boolean =>
      /^--(ur[il]|args)=/.test(arg) || /^--(ur[il]|args)$/.test(args[index - 1]);
    if (args.some((arg, index) => arg.includes('://') && !isPlaced(arg, index)))
      throw new UsageError('A URI is not expected there. Give the broker as --uri URI.');
    return;
  }
  const takesUrl = args.some((arg, index) => args[index - 1] === 'db' && /^(un)?archive$/.test(arg))
    ? ['--url', '--to']
    : ['--url'];
  if (args.some((arg, index) => /^\w+:\/\//.test(arg) && !takesUrl.includes(args[index - 1])))
    throw new UsageError('A URL is not expected there. Give the database as --url URL.');
}

function nameOf({ usage }: Command | Group): string {
  return usage.split(' ')[0];
}

function noCommand(path: string, entries: Group['commands'], given: unknown): UsageError {
  if (given === 'help') return new UsageError(`Put --help after the command, as in "${path} COMMAND --help".`);
  const names = entries.map(nameOf);
  const meant = meantBy(String(given), entries);
  const hint = meant ? ` Did you mean "${meant}"?` : didYouMean(String(given), names);
  const problem = given === undefined ? `${path} needs a command.` : `${path} has no command ${quoted(given)}.${hint}`;
  return new UsageError(`${problem} Its commands: ${names.join(', ')}.`);
}

/** The command that is meant by one without its group, or by one that is spelt as knex or Rails spell it. */
function meantBy(given: string, entries: Group['commands']): string | undefined {
  const lines = entries.flatMap((entry) =>
    'commands' in entry ? entry.commands.map((each) => `${nameOf(entry)} ${nameOf(each)}`) : nameOf(entry),
  );
  const words = given.split(':');
  const spellings = [KNEX_COMMANDS.get(given), KNEX_COMMANDS.get(given)?.replace(/^db /, ''), words.join(' ')];
  // Never the first word: migrate:undo does not mean migrate.
  const last = words[words.length - 1];
  return lines.find((line) => spellings.includes(line)) ?? lines.find((line) => line.split(' ').pop() === last);
}

/** An empty value is what an unset shell variable gives, and must not fall back to a default. */
function checked(command: Command, options: Record<string, unknown>, args: string[]): Record<string, unknown> {
  for (const [name, flag] of Object.entries({ ...COMMON, ...command.flags })) {
    const value = options[name];
    // yargs reads any value but "true" as false, so --dry-run=1 would be a real run.
    const short = 'alias' in flag ? `|-[a-z]*${flag.alias}` : '';
    const withValue = new RegExp(`^(--${name.replaceAll('-', '-?')}${short})=(?!false$)`, 'i');
    if (flag.type === 'boolean' && value === false && args.some((arg) => withValue.test(arg)))
      throw new UsageError(`--${name} takes no value. Give it alone, or leave it out.`);
    if (Array.isArray(value) && !('array' in flag)) throw new UsageError(`--${name} is given twice. Give it once.`);
    if (typeof value === 'string' && value.trim() === '' && !(value === '' && command.mayBeEmpty?.includes(name)))
      throw new UsageError(`--${name} is empty. Is the variable that it is read from set?`);
    if (value === false && flag.type !== 'boolean') throw new UsageError(`--${name} needs a value.`);
    if (Number.isNaN(value)) throw new UsageError(`--${name} must be a number.`);
  }
  // What is left is what a caller of the command's function would write.
  const isKept = (name: string): boolean =>
    name === 'debug' ? name in (command.flags ?? {}) : !/^(.|\$0|json)$|-/.test(name);
  return Object.fromEntries(Object.entries(options).filter(([name]) => isKept(name)));
}
