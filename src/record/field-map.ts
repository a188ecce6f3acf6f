/** Room for a key and two timestamps, so that a new record's array need not grow. */
const SPARE_CELLS = 3;
/** More names than any table has are not worth holding on to. */
const MOST_NAMES_KEPT = 2000;

/** The names that records with the same fields share. One that any of them adds is simply absent from the others. */
class Shape {
  /** Replaced when one is added, so that what is known of this very list stays true. */
  names: readonly string[];
  readonly positions = new Map<string, number>();

  constructor(readonly given: readonly string[]) {
    this.names = given;
    given.forEach((name, position) => this.positions.set(name, position));
  }

  add(name: string): number {
    this.positions.set(name, this.names.length);
    this.names = [...this.names, name];
    return this.names.length - 1;
  }
}

let lastShape = new Shape([]);

function areSame(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let position = 0; position < a.length; position++) if (a[position] !== b[position]) return false;
  return true;
}

function shapeOf(names: readonly string[]): Shape {
  if (areSame(lastShape.given, names)) return lastShape;
  const shape = new Shape(names);
  if (names.length <= MOST_NAMES_KEPT) lastShape = shape;
  return shape;
}

/**
 * The fields of a record that is being written, in which `undefined` is absent. A Map would do, but takes five times
 * the memory, and collecting those of a long list takes longer than inserting it.
 */
export class FieldMap {
  private constructor(
    private readonly shape: Shape,
    private readonly cells: unknown[],
  ) {}

  /** @param names Each only once. */
  static of(names: readonly string[], valueOf: (name: string, position: number) => unknown): FieldMap {
    const cells = new Array<unknown>(names.length + SPARE_CELLS);
    for (let position = 0; position < names.length; position++) cells[position] = valueOf(names[position], position);
    return new FieldMap(shapeOf(names), cells);
  }

  /** Where a name comes twice, the later value wins. */
  static from(entries: Iterable<readonly [string, unknown]>): FieldMap {
    const map = new Map(entries);
    return FieldMap.of([...map.keys()], (name) => map.get(name));
  }

  /** The names that it may have. Alike records give the same list, so a question about names is asked only once. */
  get names(): readonly string[] {
    return this.shape.names;
  }

  get(name: string): unknown {
    const position = this.shape.positions.get(name);
    return position === undefined ? undefined : this.cells[position];
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  set(name: string, value: unknown): void {
    this.cells[this.shape.positions.get(name) ?? this.shape.add(name)] = value;
  }

  delete(name: string): void {
    if (this.has(name)) this.set(name, undefined);
  }

  copy(): FieldMap {
    return new FieldMap(this.shape, this.cells.slice());
  }

  some(test: (value: unknown, name: string) => unknown): boolean {
    const { cells, shape } = this;
    for (let position = 0; position < cells.length; position++) {
      if (cells[position] !== undefined && test(cells[position], shape.names[position])) return true;
    }
    return false;
  }

  forEach(visit: (value: unknown, name: string) => void): void {
    const { cells, shape } = this;
    for (let position = 0; position < cells.length; position++) {
      if (cells[position] !== undefined) visit(cells[position], shape.names[position]);
    }
  }

  keys(): string[] {
    return this.shape.names.filter((_, position) => this.cells[position] !== undefined);
  }

  values(): unknown[] {
    return this.cells.filter((cell) => cell !== undefined);
  }

  [Symbol.iterator](): Iterator<[string, unknown]> {
    const entries: [string, unknown][] = [];
    this.forEach((value, name) => entries.push([name, value]));
    return entries.values();
  }
}

/** Gives a function that picks from a record's names, and does not pick again while the records are alike. */
export function namePicker(test: (name: string) => boolean): (fields: FieldMap) => readonly string[] {
  let last: readonly string[] | undefined;
  let picked: readonly string[] = [];
  return ({ names }) => {
    if (names !== last) picked = (last = names).filter(test);
    return picked;
  };
}
