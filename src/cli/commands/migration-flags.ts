import { lockTimeout } from '../command';

export const to = { type: 'string', requiresArg: true, describe: 'The last migration to run' } as const;

export const step = { type: 'number', requiresArg: true, describe: 'How many migrations to run' } as const;

/** For every command that runs migrations. */
export const running = {
  'dry-run': { type: 'boolean', describe: 'Print the SQL, and change nothing' },
  'lock-timeout': lockTimeout,
  'ddl-timeout': {
    type: 'number',
    requiresArg: true,
    describe: "Seconds to wait for a table's lock on PostgreSQL; 0 sets no limit",
    defaultDescription: '2',
  },
  'ddl-retries': {
    type: 'number',
    requiresArg: true,
    describe: 'How many more times to try after that',
    defaultDescription: '10',
  },
  types: {
    type: 'boolean',
    describe: 'Refresh the generated types; --no-types leaves them',
    defaultDescription: 'true',
  },
} as const;
