import type { Knex } from 'knex';

interface Statement {
  readonly sql: string;
  readonly bindings?: readonly unknown[];
}

const CHANGES_NOTHING = /^\s*(select|show|pragma|explain|describe|set|begin|commit|rollback|savepoint|release)\b/i;
const CHANGES_ROWS = /^\s*(insert|update|delete|replace)\b/i;
const MOST_SHOWN = 40;

/** What a migration has sent, from which its failure is explained. */
export class Journal {
  readonly #writes: string[] = [];
  /** Where in the writes each open transaction or savepoint of the migration's own began. */
  readonly #marks: number[] = [];
  #failed: Statement | undefined;
  /** Whether the migration has sent a COMMIT of its own. */
  hasCommitted = false;

  constructor(private readonly hasTransactionalDdl: boolean) {}

  async during<T>({ client }: Knex, work: () => T): Promise<Awaited<T>> {
    const listeners = Object.entries({
      query: ({ sql }: Statement) => this.#followTransactions(sql),
      'query-response': (_: unknown, { sql }: Statement) => CHANGES_NOTHING.test(sql) || this.#writes.push(sql),
      'query-error': (_: unknown, statement: Statement) => (this.#failed = statement),
    });
    for (const [event, listener] of listeners) client.on(event, listener);
    try {
      return await work();
    } finally {
      for (const [event, listener] of listeners) client.off(event, listener);
    }
  }

  /** A line for each statement that wrote, and that the migration did not roll back itself. */
  lines(): string[] {
    const counts = new Map<string, number>();
    for (const sql of this.#writes) counts.set(sql, (counts.get(sql) ?? 0) + 1);
    const lines = [...counts].map(([sql, n]) => `${sql.replace(/[;\s]*$/, ';')}${n > 1 ? ` (${n} times)` : ''}`);
    const hidden = lines.length - MOST_SHOWN;
    return hidden > 1 ? lines.toSpliced(MOST_SHOWN / 2, hidden, `… ${hidden} more …`) : lines;
  }

  /** Whether the statement that failed could leave something half made, as it was not all or nothing. */
  get failedMidway(): boolean {
    return /\bconcurrently\b/i.test(this.#failed?.sql ?? '');
  }

  /** A server's message may repeat what was bound to the statement that failed. */
  withoutValues(message: string): string {
    const { sql = '', bindings = [] } = this.#failed ?? {};
    return bindings
      .map((value) => (typeof value === 'object' ? '' : String(value)))
      .filter((text) => text.length > 2 && message.includes(text) && !sql.includes(text))
      .sort((a, b) => b.length - a.length)
      .reduce((rest, text) => rest.replaceAll(text, '…'), message);
  }

  #followTransactions(sql: string): void {
    if (/^\s*(commit|end)\b/i.test(sql)) this.hasCommitted = true;
    if (/^(begin|savepoint)\b/i.test(sql)) this.#marks.push(this.#writes.length);
    if (!/^(commit|release|rollback)\b/i.test(sql)) return;
    const mark = this.#marks.pop();
    if (mark === undefined || !/^rollback/i.test(sql)) return;
    const isUndone = this.hasTransactionalDdl || this.#writes.slice(mark).every((write) => CHANGES_ROWS.test(write));
    if (isUndone) this.#writes.length = mark;
  }
}
