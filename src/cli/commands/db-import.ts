import type { ConfigOptions } from '../../connection/config';
import { insideMigration } from '../../connection/migrating';
import { quoted } from '../../errors';
import { FORMATS } from '../../transfer/formats';
import { command } from '../command';
import { rowCount } from '../progress';

const text = { type: 'string', requiresArg: true } as const;

export const importFile = command<{ table: string; file: string }>()({
  usage: 'import <table> <file>',
  summary: "Store a file's rows in a table, through its model, all or nothing",
  arguments: { table: 'The table', file: 'A CSV, TSV, JSON, JSON Lines or xlsx file, or - for standard input' },
  flags: {
    upsert: { ...text, describe: 'Update the rows that have the same values in these columns, separated by commas' },
    'dry-run': { type: 'boolean', describe: 'Try every row, and keep none' },
    'ignore-unknown': { type: 'boolean', describe: 'Leave out the columns that the table lacks' },
    'date-order': { ...text, choices: ['dmy', 'mdy', 'ymd'], describe: 'How to read 03/04/2024' },
    decimal: { ...text, choices: ['point', 'comma'], describe: 'The decimal mark' },
    'time-zone': { ...text, describe: 'The zone of times that name none', defaultDescription: 'UTC' },
    round: { type: 'boolean', describe: 'Take values that have more digits than their columns keep' },
    format: { ...text, choices: FORMATS, describe: "The file's format", defaultDescription: 'by its extension' },
    encoding: { ...text, describe: "The file's encoding", defaultDescription: 'detected' },
    delimiter: { ...text, describe: 'What separates cells: one character, or "tab"', defaultDescription: 'detected' },
    sheet: { ...text, describe: 'The sheet of a workbook, by name or position' },
  },
  examples: ['users users.csv', 'users users.xlsx --upsert email --dry-run'],
  async run(given, output) {
    const { table, file, env, url, wait, log, logWait, upsert, ...flags } = given as typeof given & ConfigOptions;
    const { withProjectModels } = require('../project-model') as typeof import('../project-model');
    const { modelOfTable } = require('../table-model') as typeof import('../table-model');
    const { importRows } = require('../../transfer/import') as typeof import('../../transfer/import');
    const options = { ...flags, upsert: upsert?.split(',').map((name) => name.trim()) };
    return withProjectModels({ env, url, wait, logWait }, async (klein) => {
      const { model } = await modelOfTable(klein, table);
      const database = model['mapping'].registry.database().label;
      log(`Importing into ${table} in ${database}`);
      const result = await output.withProgress('Importing', (onProgress) =>
        // The application's own models, which its hooks use, must join the transaction.
        klein.atomic(() =>
          insideMigration(klein.knex, () =>
            importRows(model, file === '-' ? process.stdin : file, { ...options, onProgress }),
          ),
        ),
      );
      const { rows, inserted, updated, ignored, dryRun } = result;
      const [fresh, changed] = [inserted, updated].map((count) => count.toLocaleString('en-US'));
      log(`  ${rowCount(rows)}: ${fresh} inserted${upsert ? `, ${changed} updated` : ''}`);
      if (ignored.length > 0) log(`  Left out: ${ignored.map(quoted).join(', ')}`);
      if (dryRun) log('This was a dry run, and nothing was kept.');
      return { database, table: model.tableName, ...result };
    });
  },
});
