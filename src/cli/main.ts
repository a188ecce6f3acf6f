import { Console } from 'node:console';
import { KleinError } from '../errors';
import { commands } from './commands';
import { Output } from './output';
import { parse } from './parse';

/** Runs a command line and ends the process, which a pool that a migration opened could keep alive. */
export async function main(args: string[]): Promise<void> {
  const output = new Output({ json: args.includes('--json'), debug: args.includes('--debug') });
  const fail = (error: unknown): void => {
    output.failure(error);
    process.exitCode = 1;
  };
  const crash = (error: unknown): void => {
    fail(error);
    exit();
  };
  // A reader that has gone, such as head, is no reason to stop a migration halfway.
  process.stdout.on('error', () => undefined);
  process.on('uncaughtException', crash);
  process.once('beforeExit', () =>
    crash(new KleinError('The command stopped early, on a promise that never settles.')),
  );
  try {
    const chosen = await parse(commands, args);
    if (chosen) {
      // What a migration or a knexfile logs must not get into the JSON.
      if (chosen.options.json) globalThis.console = new Console(process.stderr);
      output.result(await chosen.command.run({ ...chosen.options, log: (line) => output.line(line) }, output));
    }
  } catch (error) {
    fail(error);
  }
  exit();
}

function exit(): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}
