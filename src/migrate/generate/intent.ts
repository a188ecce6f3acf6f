import { camelize } from 'inflection';
import { quoted, UsageError } from '../../errors';
import { checkedName, snakeCase, tableNameOf } from './fields';

/** What a migration's name says that it does. */
export type Intent =
  | { readonly verb: 'create'; readonly table: string }
  | { readonly verb: 'add' | 'remove'; readonly table: string; readonly columns: readonly string[] };

const LONGEST_NAME = 150;

/** The name with a hyphen between its words. Where it has hyphens already, its words keep their spelling. */
export function hyphenated(name: string): string {
  if (!/^[\p{L}\d][\p{L}\d_ -]*$/u.test(name) || Buffer.byteLength(name) > LONGEST_NAME) {
    throw new UsageError(
      `${quoted(name)} cannot name a migration. Use up to ${LONGEST_NAME} letters, digits, - and _.`,
    );
  }
  return /[- ]/.test(name) ? name.trim().replace(/[- ]+/g, '-') : snakeCase(name).replaceAll('_', '-');
}

export function intentOf(name: string, isSnakeCase: boolean): Intent | undefined {
  const words = name.replace(/(?<!^create|-to|-from)-table$/, '');
  if (/(^|-)(index|indexes|indices|constraint|foreign-key|trigger|view|extension)(-|$)/.test(words)) return undefined;
  const created = /^create-(?:table-)?(.+)$/.exec(words)?.[1];
  if (created) return { verb: 'create', table: checkedName('table', tableNameOf(created)) };

  const [, verb, columns, table] =
    /^(add)-(.+)-to-(.+)$/.exec(words) ?? /^(remove|drop)-(.+)-from-(.+)$/.exec(words) ?? [];
  if (!verb) return undefined;
  const spell = (column: string): string => {
    const joined = column.replaceAll('-', '_');
    return isSnakeCase || joined === column ? joined : camelize(joined, true);
  };
  return {
    verb: verb === 'add' ? 'add' : 'remove',
    table: checkedName('table', table.replaceAll('-', '_')),
    columns: columns.split('-and-').map(spell),
  };
}
