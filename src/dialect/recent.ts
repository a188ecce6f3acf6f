const MOST_STATEMENTS = 100;
/** A statement's memory grows with its text, so the texts together are bounded too. */
const MOST_CHARACTERS = 200_000;

/** What is kept for each of the statements that one connection ran last. */
export class RecentStatements<Kept> {
  /** Each has the time of its last use, since moving it to the end of the Map would make garbage at every run. */
  readonly #bySql = new Map<string, { readonly kept: Kept; usedAt: number }>();
  #clock = 0;
  #characters = 0;

  constructor(private readonly dropped?: (kept: Kept) => void) {}

  /** One that would push out most of the others is not worth keeping. */
  static fits(sql: string): boolean {
    return sql.length <= MOST_CHARACTERS / 4;
  }

  get(sql: string): Kept | undefined {
    const entry = this.#bySql.get(sql);
    if (entry) entry.usedAt = ++this.#clock;
    return entry?.kept;
  }

  add(sql: string, kept: Kept): Kept {
    this.drop(sql);
    this.#bySql.set(sql, { kept, usedAt: ++this.#clock });
    this.#characters += sql.length;
    while (this.#bySql.size > MOST_STATEMENTS || this.#characters > MOST_CHARACTERS) this.drop(this.#oldest());
    return kept;
  }

  drop(sql: string): void {
    const entry = this.#bySql.get(sql);
    if (!entry) return;
    this.#bySql.delete(sql);
    this.#characters -= sql.length;
    this.dropped?.(entry.kept);
  }

  #oldest(): string {
    let [oldest, earliest] = ['', Infinity];
    this.#bySql.forEach(({ usedAt }, sql) => {
      if (usedAt < earliest) [oldest, earliest] = [sql, usedAt];
    });
    return oldest;
  }
}
