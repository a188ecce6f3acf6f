import { command, force, migrations } from '../command';

export const init = command()({
  usage: 'init',
  summary: 'Add a knexfile, the folders, and lines to .gitignore',
  flags: { force },
  run: async (options, output) => output.written(await migrations().init(options)),
});
