import type { Row } from './row-map';

/** How a model's records differ, when they are shown, from the entries that they hold. */
export interface Output {
  readonly hidden: ReadonlySet<string>;
  readonly computed: ReadonlyMap<string, (record: Row) => unknown>;
}

/** What all rows of one result share. */
export class Layout {
  readonly positions: ReadonlyMap<unknown, number>;
  readonly #extensions = new Map<string, Layout>();
  #variants: WeakMap<Output, Layout> | undefined;

  /**
   * @param table Tells which table of which database the rows come from.
   * @param tableName As the program spells it.
   */
  constructor(
    readonly keys: readonly string[],
    readonly table: string,
    readonly tableName?: string,
    readonly output?: Output,
  ) {
    this.positions = new Map(keys.map((key, position) => [key, position]));
  }

  with(key: string): Layout {
    let layout = this.#extensions.get(key);
    if (!layout) {
      layout = new Layout([...this.keys, key], this.table, this.tableName, this.output);
      this.#extensions.set(key, layout);
    }
    return layout;
  }

  showing(output: Output): Layout {
    if (output === this.output) return this;
    let layout = (this.#variants ??= new WeakMap()).get(output);
    if (!layout) this.#variants.set(output, (layout = new Layout(this.keys, this.table, this.tableName, output)));
    return layout;
  }

  /** The function of a computed field. A column of that name wins, so that a migration can store what was computed. */
  computer(key: unknown): ((record: Row) => unknown) | undefined {
    return this.output && !this.positions.has(key) ? this.output.computed.get(key as string) : undefined;
  }
}
