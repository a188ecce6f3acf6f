import { relative } from 'node:path';
import { Writable } from 'node:stream';
import { inspect } from 'node:util';
import { UsageError } from '../errors';
import type { Progress } from '../transfer/progress';
import { withBar } from './progress';

interface Stream {
  /** Only a stream that gives `false` is waited for. */
  write(text: string | Uint8Array, done?: (error?: Error | null) => void): unknown;
  readonly isTTY?: boolean;
}

export interface Terminal {
  readonly stdout: Stream;
  readonly stderr: Stream;
  /** From now on, what the project's own code prints goes to standard error. */
  reserveStdout?(): void;
}

/** What a command prints. With `--json`, standard output holds one JSON value and nothing else. */
export class Output {
  readonly isJson: boolean;
  #isDebug: boolean;
  #isScreenTaken = false;

  /** It reads its own flags, so that they also hold for a command line that is refused. */
  constructor(
    args: readonly string[],
    private readonly terminal: Terminal,
  ) {
    const has = (flag: string): boolean => args.includes(flag) || args.includes(`${flag}=true`);
    this.isJson = has('--json');
    this.#isDebug = has('--debug');
  }

  /** For a command that has other ways than `--debug` of asking for them. */
  showStacks(): void {
    this.#isDebug = true;
  }

  line(text = ''): void {
    if (!this.isJson) this.terminal.stdout.write(`${text}\n`);
  }

  /** On standard error, since standard output may be a diagram or a script on its way to a file. */
  progress(text: string): void {
    if (!this.isJson) this.#aside(text);
  }

  /** What was asked for with `--debug`, so it is printed beside JSON too. */
  detail(text: string): void {
    this.#aside(text);
  }

  note(text: string): void {
    this.progress(`${this.#coloured(33, 'Note:')} ${text}`);
  }

  /** Shows a progress bar on standard error while `work` runs. Away from a terminal, `work` is given no callback. */
  withProgress<T>(label: string, work: (onProgress?: (progress: Progress) => void) => Promise<T>): Promise<T> {
    const { stderr } = this.terminal;
    const isShown = stderr.isTTY && !this.isJson && !this.#isScreenTaken && process.env.TERM !== 'dumb';
    return isShown ? withBar(stderr, label, work) : work();
  }

  /** Standard output, for a command whose output is a file's content. */
  data({ isBinary }: { isBinary: boolean }): Writable {
    const { stdout } = this.terminal;
    if (this.isJson)
      throw new UsageError('--json prints a summary, so it needs a file. For rows as JSON, use --format json.');
    if (isBinary && stdout.isTTY) throw new UsageError('That format is not text. Name a file, or redirect the output.');
    this.#isScreenTaken = Boolean(stdout.isTTY);
    this.terminal.reserveStdout?.();
    return new Writable({
      write(chunk: Buffer, _encoding, done) {
        let isWaiting = false;
        isWaiting = stdout.write(chunk, (error) => isWaiting && done(error)) === false;
        if (!isWaiting) done();
      },
    });
  }

  /** Rows of cells, in aligned columns. */
  table(rows: readonly (readonly string[])[]): void {
    const widths = rows[0]?.map((_, index) => Math.max(...rows.map((row) => row[index].length)));
    for (const row of rows) this.line(`  ${row.map((cell, index) => cell.padEnd(widths[index])).join('  ')}`.trimEnd());
  }

  written<T extends { files: string[]; warnings: string[] }>(result: T): T {
    for (const path of result.files) this.line(`wrote ${relative(process.cwd(), path)}`);
    for (const warning of result.warnings) this.note(warning);
    return result;
  }

  result(value: unknown): void {
    if (this.isJson) this.terminal.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
  }

  failure(error: unknown): void {
    const { message = String(error), code } = Object(error) as { message?: string; code?: string };
    this.#aside(
      this.isJson ? JSON.stringify({ error: { code, message } }) : `${this.#coloured(31, 'Error:')} ${message}`,
    );
    if (this.#isDebug) this.#aside(inspect(error, { depth: 3 }));
  }

  #aside(text: string): void {
    this.terminal.stderr.write(`${text}\n`);
  }

  #coloured(code: number, text: string): string {
    const isColourful = this.terminal.stderr.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
    return isColourful ? `\x1b[${code}m${text}\x1b[0m` : text;
  }
}
