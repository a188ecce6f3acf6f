import { command, migrations } from '../command';

export const openConsole = command()({
  usage: 'console',
  summary: "Open the database's own client",
  run: (options, output) =>
    migrations().openConsole({
      ...options,
      // In a pipe, standard output holds the client's rows alone.
      log: process.stdout.isTTY ? options.log : undefined,
      stdio: output.isJson ? ['inherit', process.stderr, 'inherit'] : 'inherit',
    }),
});
