import { camelize } from 'inflection';
import { quoted, UsageError } from '../../errors';
import { checkedName, snakeCase, tableNameOf } from './fields';

/** What a migration's name says that it does. */
export type Intent =
  | { readonly verb: 'create'; readonly table: string }
  | { readonly verb: 'add' | 'remove'; readonly table: string; readonly columns: readonly string[] }
  | { readonly verb: 'renameTable'; readonly table: string; readonly to: string }
  | { readonly verb: 'renameColumn'; readonly table: string; readonly from: string; readonly to: string };

const LONGEST_NAME = 150;

/** Is found in add-email-index-to-users and create-sales-view, but not in add-view-count-to-posts. */
const NO_COLUMN =
  /-(index|indexes|indices|constraints?|foreign-keys?|triggers?|view|extension)(-(to|from|on|for|of|in)-|$)|^create-(index|view|trigger|extension)-/;

/** The name with a hyphen between its words. Where it has hyphens already, its words keep their spelling. */
export function hyphenated(name: string): string {
  if (!/^[\p{L}\d][\p{L}\d_ -]*$/u.test(name) || Buffer.byteLength(name) > LONGEST_NAME) {
    throw new UsageError(
      `${quoted(name)} cannot name a migration. Use up to ${LONGEST_NAME} letters, digits, - and _.`,
    );
  }
  return /[- ]/.test(name) ? name.trim().replace(/[- ]+/g, '-') : snakeCase(name).replaceAll('_', '-');
}

/** @param fields The names of those that are given, which show that a word such as "index" names a column. */
export function intentOf(name: string, fields: readonly string[], isSnakeCase: boolean): Intent | undefined {
  const words = name.replace(/(?<!^create|-to|-from|-in|-on)-table$/, '');
  const noColumn = NO_COLUMN.exec(words);
  if (noColumn && !fields.some((field) => !noColumn[1] || snakeCase(field).endsWith(snakeCase(noColumn[1]))))
    return undefined;
  const tableOf = (text: string): string => checkedName('table', text.replaceAll('-', '_'));
  const columnOf = (text: string): string => {
    const joined = text.replaceAll('-', '_');
    return isSnakeCase || joined === text ? joined : camelize(joined, true);
  };

  const created = /^create-(?:table-)?(.+)$/.exec(words)?.[1];
  if (created) return { verb: 'create', table: checkedName('table', tableNameOf(created)) };

  const [, from, to, owner] = /^rename-(.+)-to-(.+)-(?:in|on)-(.+)$/.exec(words) ?? [];
  if (owner) {
    const [before, after] = [from, to].map((text) => checkedName('field', columnOf(text)));
    return { verb: 'renameColumn', table: tableOf(owner), from: before, to: after };
  }
  const [, before, after] = /^rename-(?:table-)?(.+?)(?:-table)?-to-(.+)$/.exec(words) ?? [];
  if (before) return { verb: 'renameTable', table: tableOf(before), to: tableOf(after) };

  const [, verb, columns, table] =
    /^(add)-(.+)-to-(.+)$/.exec(words) ?? /^(remove|drop)-(.+)-from-(.+)$/.exec(words) ?? [];
  if (!verb) return undefined;
  return {
    verb: verb === 'add' ? 'add' : 'remove',
    table: tableOf(table),
    columns: columns.split('-and-').map(columnOf),
  };
}
