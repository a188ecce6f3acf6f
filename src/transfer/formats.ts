import { extname } from 'node:path';
import { quoted, unknownName, UsageError } from '../errors';

export const FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'xlsx'] as const;

export type Format = (typeof FORMATS)[number];

/** Stands in the first cell of a row whose cells are all NULL, which would otherwise be passed over as empty. */
export const NULL_ROW = '\\N';

const BY_EXTENSION = new Map<string, Format>([
  ...FORMATS.map((format) => [`.${format}`, format] as const),
  ['.tab', 'tsv'],
  ['.ndjson', 'jsonl'],
]);

const OTHER_WORKBOOK = /\.(xls|ods)$/i;

/** The format that a file's name stands for, if any. */
export function formatByName(path: string): Format | undefined {
  return BY_EXTENSION.get(extname(path).toLowerCase());
}

/** The `format` option, or else what the file's extension says. A stream has no `path`, and is CSV. */
export function formatOf(path: string | undefined, given: unknown): Format {
  if (given !== undefined) {
    const format = FORMATS.find((each) => each === given);
    if (format) return format;
    throw new UsageError(`${unknownName('Klein', 'format', given, FORMATS)} Use one of: ${FORMATS.join(', ')}.`);
  }
  const format = path === undefined ? 'csv' : formatByName(path);
  if (format) return format;
  if (OTHER_WORKBOOK.test(path ?? '')) {
    throw new UsageError(`${quoted(path)} names a kind of workbook that Klein cannot read or write. Use xlsx or CSV.`);
  }
  throw new UsageError(
    `The name ${quoted(path)} does not tell the file's format. Give "format" (--format): ${FORMATS.join(', ')}.`,
  );
}
