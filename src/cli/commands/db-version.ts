import { command, migrations } from '../command';

export const version = command()({
  usage: 'version',
  summary: 'Show the latest migration that has run',
  async run(options, output) {
    const result = await migrations().version(options);
    output.line(`${result.database} is at ${result.migration ?? 'no migration (none has run)'}`);
    return result;
  },
});
