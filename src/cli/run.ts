import { commands } from './commands';
import { Output, type Terminal } from './output';
import { parse } from './parse';

/** Runs a command line, and gives its exit code. */
export async function run(args: string[], terminal: Terminal): Promise<number> {
  const output = new Output(args, terminal);
  try {
    const chosen = await parse(commands, args);
    if (typeof chosen === 'string') terminal.stdout.write(`${chosen}\n`);
    else output.result(await chosen.command.run({ ...chosen.options, log: (line) => output.line(line) }, output));
    return 0;
  } catch (error) {
    output.failure(error);
    return 1;
  }
}
