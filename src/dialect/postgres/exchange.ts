import type { Result, ResultField } from '../dialect';

export interface DriverField {
  name: string;
  dataTypeID: number;
  dataTypeModifier: number;
}

/** The driver's writer of protocol messages. */
export interface Wire {
  readonly stream: { cork?(): void; uncork?(): void };
  query(text: string): void;
  close(message: { type: 'S'; name: string }): void;
  parse(message: { name?: string; text: string }): void;
  bind(message: { statement?: string; values: unknown[] }): void;
  describe(message: { type: 'P' }): void;
  execute(): void;
  sync(): void;
  sendCopyFail(reason: string): void;
  on(event: 'bindComplete', listener: () => void): void;
  once(event: 'readyForQuery', listener: () => void): void;
}

/** A statement that the server keeps, or is about to. */
export interface Named {
  readonly name: string;
  /** Known once it has run. The server refuses to run it with any others, so it need not be asked again. */
  readonly fields?: readonly ResultField[];
  /** The names of those that the server may forget. */
  readonly replaces?: readonly string[];
}

const NO_FIELDS: readonly ResultField[] = [];

export function resultField({ name, dataTypeID, dataTypeModifier }: DriverField): ResultField {
  return { name, type: dataTypeID, size: dataTypeModifier };
}

/**
 * The messages of one statement, as what the driver calls a submittable. The driver's own would describe a statement
 * at each run, and copy each row through parsers that Klein does not use.
 */
export class Exchange {
  #fields: readonly ResultField[];
  #rows: unknown[][] = [];
  #result: Result | undefined;
  #unsent: unknown;

  /** The driver's `query_timeout` and tracing tools read `text` and `values`, and replace `callback`. */
  constructor(
    readonly text: string,
    readonly values: unknown[],
    private readonly named: Named | undefined,
    public callback: (error: unknown, result?: Result) => void,
  ) {
    this.#fields = named?.fields ?? NO_FIELDS;
  }

  submit(wire: Wire): void {
    const { text, values, named } = this;
    if (values.length === 0 && !named) return wire.query(text);
    wire.stream.cork?.();
    try {
      for (const name of named?.replaces ?? []) wire.close({ type: 'S', name });
      if (!named?.fields) wire.parse({ name: named?.name, text });
      wire.bind({ statement: named?.name, values });
      if (!named?.fields) wire.describe({ type: 'P' });
      wire.execute();
    } catch (error) {
      this.#unsent = error;
    }
    wire.sync();
    wire.stream.uncork?.();
  }

  handleRowDescription({ fields }: { fields: DriverField[] }): void {
    this.#fields = fields.map(resultField);
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    this.#rows.push(fields);
  }

  /** Text without values may hold several statements. The result is that of the last. */
  handleCommandComplete({ text }: { text: string }): void {
    this.#result = { fields: this.#fields, rows: this.#rows, count: Number(text.slice(text.lastIndexOf(' '))) || 0 };
    this.#fields = NO_FIELDS;
    this.#rows = [];
  }

  handleReadyForQuery(): void {
    this.callback(this.#unsent, this.#result ?? { fields: NO_FIELDS, rows: [], count: 0 });
  }

  handleError(error: unknown): void {
    this.callback(error);
  }

  handleCopyInResponse(wire: Wire): void {
    wire.sendCopyFail('Klein has no data to copy.');
  }

  handleCopyData(): void {}

  handleEmptyQuery(): void {}
}
