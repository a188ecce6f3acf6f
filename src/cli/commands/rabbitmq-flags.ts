import type { Options as Flag } from 'yargs';
import { UsageError } from '../../errors';
import type { Flags, Settings } from '../../rabbitmq/settings';
import type { CommandOptions } from '../../rabbitmq/topology/types';
import { lockTimeout, type Command, type Common } from '../command';
import type { Output } from '../output';

const text = (describe: string): Flag => ({ type: 'string', requiresArg: true, describe });

const SHARED: Record<string, Flag> = {
  config: { ...text('The file of settings'), defaultDescription: 'bunny-migrate.cfg' },
  uri: text('The broker, as amqp://user:password@host/vhost'),
  'bunny-x': text('The exchange and queue that hold the state'),
  force: { type: 'boolean', alias: 'f', describe: 'Skip the checks, and carry on past errors' },
  quiet: { type: 'boolean', alias: 'q', describe: 'Print no progress and no warnings' },
  debug: { type: 'boolean', alias: 'd', describe: "Print each step, and an error's stack" },
  'lock-timeout': { ...lockTimeout, describe: 'Seconds to wait for another command' },
  url: { type: 'string', hidden: true },
  env: { type: 'string', hidden: true },
};

const PARTICULAR = {
  prefix: text('The instance; "" for no prefix'),
  schema: text('The schema file'),
  updateRule: { type: 'boolean', describe: 'Then point the rule --key at the new instance' },
  key: text('The first word of the routing keys that the rule passes on'),
  source: text('The exchange that messages come from, by its full name'),
  destination: text("The instance's exchange, without the prefix"),
  args: text("The binding's arguments, as JSON"),
} satisfies Partial<Record<keyof Settings, Flag>>;

type Particular = keyof typeof PARTICULAR;

const NAMES = Object.keys(PARTICULAR) as Particular[];

const spelt = (name: Particular): string => (name === 'updateRule' ? 'update-rule' : name);

/** Loaded on use, so that help does not wait for it. */
function loadSettings(): typeof import('../../rabbitmq/settings') {
  return require('../../rabbitmq/settings');
}

/** As in bunny-migrate, every command takes every flag. Its help shows those that it uses. */
export function flagsFor(used: readonly Particular[]): Record<string, Flag> {
  const particular = NAMES.map((name) => [spelt(name), { ...PARTICULAR[name], hidden: !used.includes(name) }]);
  return { ...Object.fromEntries(particular), ...SHARED };
}

interface Call {
  readonly rabbitmq: typeof import('../../rabbitmq/topology');
  readonly settings: Settings;
  /** The options of a function: those that all take, the settings that it needs, and those that it may have. */
  readonly options: <Needed extends Particular = never, Other extends Particular = never>(
    needed?: readonly Needed[],
    others?: readonly Other[],
  ) => CommandOptions & Required<Pick<Settings, Needed>> & Pick<Settings, Other>;
}

interface Definition extends Pick<Command, 'usage' | 'summary' | 'examples'> {
  readonly uses?: readonly Particular[];
  run(call: Call, output: Output): Promise<unknown>;
}

/** A command that reads its settings from the flags and from their file. */
export function brokerCommand({ uses = [], run, ...help }: Definition): Command {
  return {
    ...help,
    flags: flagsFor(uses),
    mayBeEmpty: ['prefix'],
    async run({ url, env, log, ...flags }: Common & Flags, output: Output) {
      if (url !== undefined) throw new UsageError('--url is for SQL databases. Give the broker as --uri URI.');
      if (env !== undefined)
        throw new UsageError('--env is for SQL databases. Keep a file for each environment, and give it as --config.');
      const { assertGiven, readSettings } = loadSettings();
      const settings = readSettings(flags);
      const { debug, quiet } = settings;
      const isQuiet = quiet && !debug;
      if (debug) output.showStacks();

      const options: Call['options'] = (names = [], others = []) => {
        assertGiven(settings, ['uri', 'bunnyX', ...names], flags.config);
        const used: readonly Particular[] = [...names, ...others];
        for (const name of NAMES)
          if (flags[name] !== undefined && !used.includes(name) && !isQuiet)
            output.note(`--${spelt(name)} is ignored: ${whyUnused(help.usage, uses, name)}.`);
        const chosen = (['uri', 'bunnyX', 'force', 'lockTimeout', ...used] as const).map((name) => [
          name,
          settings[name],
        ]);
        return {
          ...Object.fromEntries(chosen),
          log: isQuiet ? undefined : log,
          debug: debug ? (line: string) => output.detail(line) : undefined,
        };
      };
      return run({ rabbitmq: require('../../rabbitmq/topology'), settings, options }, output);
    },
  };
}

function whyUnused(command: string, uses: readonly string[], name: string): string {
  return uses.includes(name) ? 'without --update-rule, no rule is changed' : `${command} does not use it`;
}
