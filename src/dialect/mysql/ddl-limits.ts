import { UsageError } from '../../errors';
import type { ColumnChange, Index, Shape, TableChange } from '../ddl';
import { lossesOfChange } from '../ddl-types';
import { phrases } from '../structure-common';

/**
 * What restating a column may lose. The server changes the values of the last two even in strict mode.
 *
 * @param usual The table's collation.
 */
export function lossesOfModify(table: string, usual: string, change: ColumnChange): string[] {
  const { from, to } = change;
  const [earlier, charset] = [from, to].map(({ collation = usual }) => collation.split('_')[0]);
  const own = phrases(
    charset !== earlier &&
      charset !== 'utf8mb4' &&
      `takes the character set ${charset}, which may not hold all of its values`,
    to.autoIncrement && !from.autoIncrement && 'starts to count by itself, which renumbers a row that holds 0',
    from.nullable && !to.nullable && to.sqlType.startsWith('timestamp') && 'gets the present time in place of null',
  );
  return [...lossesOfChange(table, change), ...own.map((phrase) => `${table}.${to.name} ${phrase}.`)];
}

/** A column that counts by itself must lead an index at every moment, and indexes come and go in steps of their own. */
export function refuseCounterWithoutIndex({ from, to, indexes }: TableChange): void {
  const adrift = (table: Shape, moving: readonly Index[]): string | undefined => {
    const counter = table.columns.find(({ autoIncrement }) => autoIncrement)?.name;
    const leads = (key?: Pick<Index, 'columns'>): boolean => key?.columns[0] === counter;
    const isHeld = leads(table.primaryKey) || table.indexes.some((index) => leads(index) && !moving.includes(index));
    return !isHeld && moving.some(leads) ? counter : undefined;
  };
  const name = adrift(to, indexes.added) ?? adrift(from, indexes.dropped);
  if (name === undefined) return;
  throw new UsageError(
    `${to.name}.${name} counts by itself outside the primary key, so MySQL needs it and its index changed in one ` +
      'statement. Write this migration by hand.',
  );
}
