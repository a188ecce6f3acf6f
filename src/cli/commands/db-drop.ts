import { command, inProduction, migrations } from '../command';

export const drop = command()({
  usage: 'drop',
  summary: 'Delete the database',
  flags: { force: inProduction },
  run: (options) => migrations().drop(options),
});
