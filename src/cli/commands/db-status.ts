import type { Status } from '../../migrate/status';
import { command, migrations } from '../command';
import type { Output } from '../output';

const NOTES = { applied: '', pending: '', missing: 'its file is gone', edited: 'its file has changed since it ran' };

export const status = command()({
  usage: 'status',
  summary: 'Show which migrations have run',
  flags: { check: { type: 'boolean', describe: 'Fail if a migration is pending, missing or edited' } },
  async run(options, output) {
    const result = await migrations().status(options);
    printStatus(result, output);
    return result;
  },
});

function printStatus({ database, migrations }: Status, output: Output): void {
  const counts = Object.keys(NOTES).flatMap((state) => {
    const { length } = migrations.filter((each) => each.state === state);
    return length > 0 ? [`${length} ${state}`] : [];
  });
  output.line(`${database}: ${counts.join(', ') || 'no migrations'}`);
  const batchOf = (batch: number | null): string => (batch === null ? '' : batch === 0 ? 'baseline' : `batch ${batch}`);
  output.table(migrations.map(({ name, state, batch }) => [state, name, batchOf(batch), NOTES[state]]));
}
