import { UsageError } from '../../errors';
import type { Diff, Shape, Step } from '../ddl';
import { stringLiteral } from '../ddl-text';
import type { Run } from '../dialect';
import { tokenize } from '../tokens';

type Labels = ReadonlyMap<string, readonly string[]>;

const TYPES = `
  select format_type(enumtypid, null), json_agg(enumlabel order by enumsortorder) from pg_enum group by enumtypid`;

/** Named enum types, which come and go with the columns that have them. */
export class EnumTypes {
  private constructor(
    private readonly existing: Labels,
    /** Those that no table has. They are used as they are, and never dropped. */
    private readonly spare: Labels,
  ) {}

  static async read(run: Run, tables: readonly Shape[]): Promise<EnumTypes> {
    const rows = (await run({ sql: TYPES, bindings: [] })).rows as string[][];
    const existing = rows.map(([name, labels]): [string, string[]] => [name, JSON.parse(labels)]);
    const used = typesOf(tables);
    return new EnumTypes(new Map(existing), new Map(existing.filter(([name]) => !used.has(name))));
  }

  labelsOf(type: string): readonly string[] | undefined {
    return this.existing.get(type);
  }

  /** A label cannot be dropped, nor used in the transaction that adds it, so a type that changes is made anew. */
  around({ from, to }: Diff, steps: readonly Step[]): Step[] {
    const [before, after] = [new Map([...this.spare, ...typesOf(from)]), typesOf(to)];
    const { making, retired } = exchange(before, after);
    const gone = [...before.keys()].filter((name) => !after.has(name) && !this.spare.has(name));
    const stepOf = (sql: string): Step => ({ sql: [sql] });
    return [...making.map(stepOf), ...steps, ...[...retired, ...gone].map((name) => stepOf(`drop type ${name}`))];
  }

  forTrial(table: Shape): string[] {
    return exchange(this.existing, typesOf([table])).making;
  }
}

function exchange(before: Labels, after: Labels): { making: string[]; retired: string[] } {
  const retired: string[] = [];
  const making = [...after].flatMap(([name, labels]) => {
    const create = `create type ${name} as enum (${labels.map(stringLiteral).join(', ')})`;
    if (!before.has(name)) return [create];
    if (JSON.stringify(before.get(name)) === JSON.stringify(labels)) return [];
    const aside = `klein_old_type_${retired.length + 1}`;
    retired.push(name.slice(0, tokenize(name, { id: 'postgres' }).at(-1)!.start) + aside);
    return [`alter type ${name} rename to ${aside}`, create];
  });
  return { making, retired };
}

function typesOf(tables: readonly Shape[]): Labels {
  const types = new Map<string, readonly string[]>();
  for (const table of tables) {
    for (const { name, enumType, values } of table.columns) {
      if (!enumType || !values) continue;
      if (JSON.stringify(types.get(enumType) ?? values) !== JSON.stringify(values)) {
        throw new UsageError(
          `${table.name}.${name} has other values than another column of the type ${enumType}. ` +
            'Declare every column of that type, each with the same "values".',
        );
      }
      types.set(enumType, values);
    }
  }
  return types;
}
