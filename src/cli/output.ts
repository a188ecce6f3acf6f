import { relative } from 'node:path';
import { inspect } from 'node:util';

/** The terminal. With `--json`, standard output holds one JSON value and nothing else. */
export class Output {
  constructor(private readonly flags: { json?: boolean; debug?: boolean }) {}

  line(text = ''): void {
    if (!this.flags.json) console.log(text);
  }

  /** Rows of cells, in aligned columns. */
  table(rows: readonly (readonly string[])[]): void {
    const widths = rows[0]?.map((_, index) => Math.max(...rows.map((row) => row[index].length)));
    for (const row of rows) this.line(`  ${row.map((cell, index) => cell.padEnd(widths[index])).join('  ')}`.trimEnd());
  }

  written<T extends { files: string[]; warnings: string[] }>(result: T): T {
    for (const path of result.files) this.line(`wrote ${relative(process.cwd(), path)}`);
    for (const warning of result.warnings) console.error(`${coloured(33, 'Note:')} ${warning}`);
    return result;
  }

  result(value: unknown): void {
    if (this.flags.json) process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
  }

  failure(error: unknown): void {
    const { message = String(error), code } = Object(error) as { message?: string; code?: string };
    console.error(
      this.flags.json ? JSON.stringify({ error: { code, message } }) : `${coloured(31, 'Error:')} ${message}`,
    );
    if (this.flags.debug) console.error(inspect(error, { depth: 3 }));
  }
}

function coloured(code: number, text: string): string {
  return process.stderr.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb'
    ? `\x1b[${code}m${text}\x1b[0m`
    : text;
}
