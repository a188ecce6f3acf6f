import { command, migrations } from '../command';

export const create = command()({
  usage: 'create',
  summary: 'Make the database, unless it exists',
  run: (options) => migrations().create(options),
});
