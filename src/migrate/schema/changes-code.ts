import type { Database } from '../../connection/database';
import { ddlOn, type Builder, type Call, type Step } from '../../dialect/ddl';
import { tokenize } from '../../dialect/tokens';
import { indented, literal } from '../generate/code';

type Site = Pick<Database, 'dialect' | 'names'>;

interface Paragraph {
  /** The call whose callback holds the lines, if they are calls on a table. */
  readonly call?: Call;
  readonly lines: string[];
  /** A column that was added now would be added before what the block does already. */
  isPastColumns: boolean;
}

/** The lines of a migration's function. */
export function codeOf(steps: readonly Step[], site: Site): string[] {
  const paragraphs: Paragraph[] = [];
  for (const { sql, builder, remark, losses = [] } of steps) {
    const comments = [...(remark ? [remark] : []), ...losses.map((loss) => `LOSES DATA: ${loss}`)].map(comment);
    if (!builder || !isExact(builder, site)) {
      const lines = sql.flatMap((each) => rawLines(each, site));
      paragraphs.push({ lines: [...comments, ...lines], isPastColumns: true });
    } else if (builder.chains) {
      const chains = builder.chains.map((chain) => `table.${chain.map(callCode).join('.')};`);
      if (!continues(paragraphs.at(-1), builder))
        paragraphs.push({ call: builder.call, lines: [], isPastColumns: false });
      const paragraph = paragraphs.at(-1)!;
      paragraph.lines.push(...comments, ...chains);
      paragraph.isPastColumns ||= !builder.addsColumn;
    } else {
      paragraphs.push({ lines: [...comments, `await knex.schema.${callCode(builder.call)};`], isPastColumns: true });
    }
  }
  return paragraphs.flatMap(({ call, lines }) =>
    call ? [`await knex.schema.${call[0]}(${literal(call[1])}, (table) => {`, ...indented(lines), '});'] : lines,
  );
}

function comment(text: string): string {
  return `// ${text.replace(/[\r\n\u2028\u2029]/g, ' ')}`;
}

function continues(paragraph: Paragraph | undefined, { call: [method, table], addsColumn }: Builder): boolean {
  return method === 'alterTable' && paragraph?.call?.[1] === table && !(addsColumn && paragraph?.isPastColumns);
}

/** knex passes names through the project's mapper, reads some characters in them as syntax, and `?` as a binding. */
function isExact({ call, chains, names }: Builder, site: Site): boolean {
  const isPlain = (name: string): boolean => site.names.toDatabase(name) === name && /^[\p{L}\d_$-]+$/u.test(name);
  return names.every(isPlain) && !JSON.stringify([call, chains]).includes('?');
}

function callCode([method, ...args]: Call): string {
  const given = args.slice(0, args.findLastIndex((arg) => arg !== undefined) + 1);
  const argumentCode = (arg: unknown): string => {
    const { raw } = Object(arg) as { raw?: string };
    if (raw !== undefined) return `knex.raw(${text(raw)})`;
    // Where knex takes a list of columns, it takes a single one too.
    if (Array.isArray(arg) && arg.length === 1 && method !== 'enu' && method !== 'primary') return literal(arg[0]);
    return typeof arg === 'string' ? text(arg) : literal(arg);
  };
  return `${method}(${given.map(argumentCode).join(', ')})`;
}

/** A string in the quotes that need the fewest escapes. */
function text(value: string): string {
  if (!value.includes("'")) return literal(value);
  if (!value.includes('"')) return JSON.stringify(value);
  return /[`\\\p{Cc}]|\$\{/u.test(value) ? literal(value) : `\`${value}\``;
}

function rawLines(sql: string, { dialect }: Site): string[] {
  // A template's indentation would get into a name or a string that has a line break.
  const isPlain = !/\\|\$\{|\r/.test(sql) && tokenize(sql, dialect).every((token) => !token.text.includes('\n'));
  if (!isPlain || !sql.includes('\n')) return [`await knex.raw(${text(ddlOn(dialect).forKnex(sql))});`];
  const body = ddlOn(dialect).forKnex(sql).replace(/[`\\]/g, '\\$&');
  return ['await knex.raw(`', ...indented(body.split('\n')), '`);'];
}
