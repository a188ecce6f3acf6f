import { isSql } from '../files';
import type { Checked, Danger } from './check';

const LONGEST_STATEMENT = 200;

/** The lines that tell a person what a check found. */
export function reportOf({ migrations, dangers, allowed, warnings }: Checked): string[] {
  const count = `${migrations.length} pending ${migrations.length === 1 ? 'migration' : 'migrations'}`;
  const verdict = migrations.length === 0 ? 'Nothing is pending.' : `No danger in ${count}.`;
  return [
    ...allowed.map(({ migration, rule }) => `  ${migration} allows ${rule}.`),
    ...warnings.map((warning) => `  Note: ${warning}`),
    ...(dangers.length === 0 ? [`  ${verdict}`] : [...dangers.flatMap(explained), '']),
  ].filter((line, index, all) => line !== all[index - 1]);
}

function explained({ migration, rule, statement, problem, rewrite }: Danger): string[] {
  const [marker, setting] = isSql(migration)
    ? [`the line "-- klein:allow ${rule}"`, 'the line "-- klein:no-transaction"']
    : [`allow: ['${rule}'] in its exported config`, 'transaction: false in its exported config'];
  const sql = statement?.replace(/\s+/g, ' ');
  return [
    '',
    `${migration}: ${rule}`,
    ...(sql ? [`    ${sql.length > LONGEST_STATEMENT ? `${sql.slice(0, LONGEST_STATEMENT)}…` : sql}`] : []),
    `  ${problem}`,
    ...rewrite.map((line) => `  ${line}`),
    ...(rule === 'blocking-index' ? [`  For no transaction, give that migration ${setting}.`] : []),
    `  Once you know that it is safe, give the migration ${marker}.`,
  ];
}
