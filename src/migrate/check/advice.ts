import { alteringOn } from '../../dialect/altering';
import type { Dialect } from '../../dialect/dialect';
import type { TableName } from '../../dialect/schema';

export const RULES = [
  'drop-table',
  'drop-column',
  'rename-table',
  'rename-column',
  'change-type',
  'not-null',
  'blocking-index',
  'blocking-constraint',
  'unchecked',
] as const;

export type Rule = (typeof RULES)[number];

export interface Objection {
  readonly rule: Rule;
  /** What it does, and what goes wrong. */
  readonly problem: string;
  /** The safe way: sentences, and SQL, which is indented. */
  readonly rewrite: string[];
}

const STILL_RUNNING = 'Code that is still running during the deploy';
const NO_TRANSACTION = 'in a migration of its own, with no transaction';

/** Explains each danger on one table, and writes the safe way with that table's names. */
export class Advice {
  readonly #name: string;
  readonly #alter: string;

  constructor(
    private readonly dialect: Dialect,
    private readonly table: TableName,
  ) {
    this.#name = nameOf(table);
    this.#alter = `  alter table ${this.#sql(table)}`;
  }

  dropTable(): Objection {
    return this.#drop('drop-table', `the table ${this.#name}`);
  }

  dropSchema(): Objection {
    return this.#drop('drop-table', `the schema ${this.#name}`);
  }

  dropColumn(column: string): Objection {
    return this.#drop('drop-column', `the column ${this.#name}.${column}`);
  }

  renameTable(to: TableName): Objection {
    return {
      rule: 'rename-table',
      problem: `It renames the table ${this.#name} to ${nameOf(to)}. ${STILL_RUNNING} fails on the old name.`,
      rewrite: [
        `Make ${nameOf(to)} as a new table, and deploy code that writes to both. Then copy the older rows.`,
        `Deploy code that uses only ${nameOf(to)}, and drop ${this.#name} in a later migration.`,
      ],
    };
  }

  renameSchema(to: string): Objection {
    return {
      rule: 'rename-table',
      problem: `It renames the schema ${this.#name} to ${to}. ${STILL_RUNNING} fails on the old name.`,
      rewrite: [`First deploy code that finds its tables through a searchPath with both ${this.#name} and ${to}.`],
    };
  }

  renameColumn(column: string, to: string, type = '…'): Objection {
    return {
      rule: 'rename-column',
      problem: `It renames ${this.#name}.${column} to ${to}. ${STILL_RUNNING} fails on the old name.`,
      rewrite: this.#throughNewColumn(column, to, type),
    };
  }

  changeType(column: string, from: string | undefined, to: string): Objection {
    return {
      rule: 'change-type',
      problem:
        `It changes the type of ${this.#name}.${column}${from ? ` from ${from}` : ''} to ${to}. ` +
        'Writes wait while every row is rewritten, and values may be cut or refused.',
      rewrite: this.#throughNewColumn(column, `${column}_new`, to),
    };
  }

  addNotNull(column: string, type: string): Objection {
    return {
      rule: 'not-null',
      problem:
        `It adds ${this.#name}.${column} as NOT NULL without a default. Existing rows have no value for it, ` +
        'and inserts fail in code that is still running.',
      rewrite: [
        'Give it a default:',
        `${this.#alter} add column ${this.#quote(column)} ${type} not null default …;`,
        'Or add it as nullable, and make it NOT NULL once every row has a value.',
      ],
    };
  }

  setNotNull(column: string): Objection {
    const [quoted, check] = [this.#quote(column), `${this.table.name}_${column}_not_null`];
    return {
      rule: 'not-null',
      problem:
        `It makes ${this.#name}.${column} NOT NULL. Writes wait while every row is tested, one null stops the ` +
        'migration, and code that leaves the column out fails.',
      rewrite: [
        'Deploy code that always sets it, and fill in the older rows:',
        `  update ${this.#sql(this.table)} set ${quoted} = … where ${quoted} is null;`,
        ...(alteringOn(this.dialect).checksOf
          ? [
              'Then add a check that leaves those rows untested:',
              ...this.#validatedLater(check, `check (${quoted} is not null)`),
              `${this.#alter} alter column ${quoted} set not null;`,
              `${this.#alter} drop constraint ${this.#quote(check)};`,
            ]
          : ['Make it NOT NULL in a later deploy.']),
      ],
    };
  }

  buildIndex(concurrently: string): Objection {
    return this.#index([`Build it concurrently, ${NO_TRANSACTION}:`, `  ${concurrently};`]);
  }

  addKey({ name, isPrimary, columns }: { name?: string; isPrimary: boolean; columns: string }): Objection {
    const key = this.#quote(name ?? [this.table.name, ...(columns.match(/\w+/g) ?? []), 'key'].join('_'));
    return this.#index([
      `Build its index first, ${NO_TRANSACTION}:`,
      `  create unique index concurrently ${key} on ${this.#sql(this.table)} ${columns};`,
      `${this.#alter} add constraint ${key} ${isPrimary ? 'primary key' : 'unique'} using index ${key};`,
    ]);
  }

  addUniqueColumn(column: string): Objection {
    const { rewrite } = this.addKey({ isPrimary: false, columns: `(${this.#quote(column)})` });
    return this.#index([`Add ${column} without the constraint.`, ...rewrite]);
  }

  addConstraint(name: string | undefined, definition: string): Objection {
    const isCheck = /^check\b/i.test(definition);
    const columns = isCheck ? [] : (/\((.*?)\)/s.exec(definition)?.[1].match(/\w+/g) ?? []);
    return {
      rule: 'blocking-constraint',
      problem:
        `It adds a ${isCheck ? 'check' : 'foreign key'} to ${this.#name}. ` +
        `${isCheck ? 'Reads and writes' : 'Writes to both tables'} wait while every row is tested.`,
      rewrite: [
        'Add it for new rows only:',
        ...this.#validatedLater(
          name ?? [this.table.name, ...columns, isCheck ? 'check' : 'fkey'].join('_'),
          definition,
        ),
      ],
    };
  }

  addTestedColumn(column: string, constraint: string): Objection {
    const definition = /^check\b/i.test(constraint) ? constraint : `foreign key (${this.#quote(column)}) ${constraint}`;
    const objection = this.addConstraint(undefined, definition);
    return { ...objection, rewrite: [`Add ${column} without the constraint.`, ...objection.rewrite] };
  }

  validateAtOnce(name: string): Objection {
    return {
      rule: 'blocking-constraint',
      problem: `It validates ${name} in the transaction that adds it, so ${this.#name} stays locked while every row is tested.`,
      rewrite: ['Validate it in a later migration:', `${this.#alter} validate constraint ${this.#quote(name)};`],
    };
  }

  opaque(): Objection {
    return {
      rule: 'unchecked',
      problem: 'It calls a procedure, or SQL that is built while it runs, which may do anything.',
      rewrite: ['Write changes to the schema as plain statements, or check this one yourself.'],
    };
  }

  #drop(rule: Rule, what: string): Objection {
    return {
      rule,
      problem: `It drops ${what}, with its data. ${STILL_RUNNING} fails if it uses it.`,
      rewrite: ['First deploy code that does not use it. Drop it in a later deploy.'],
    };
  }

  #index(rewrite: string[]): Objection {
    return {
      rule: 'blocking-index',
      problem: `It builds an index on ${this.#name}. Writes to the table wait until it is built.`,
      rewrite,
    };
  }

  #throughNewColumn(column: string, to: string, type: string): string[] {
    return [
      'Add a new column, and deploy code that writes to both:',
      `${this.#alter} add column ${this.#quote(to)} ${type};`,
      'Fill in the older rows, in batches if there are many:',
      `  update ${this.#sql(this.table)} set ${this.#quote(to)} = ${this.#quote(column)};`,
      `Deploy code that uses only ${to}, and drop ${column} in a later migration.`,
    ];
  }

  #validatedLater(name: string, definition: string): string[] {
    return [
      `${this.#alter} add constraint ${this.#quote(name)} ${definition} not valid;`,
      'Validate it in a later migration, which lets writes through:',
      `${this.#alter} validate constraint ${this.#quote(name)};`,
    ];
  }

  #sql({ schema, name }: TableName): string {
    return (schema ? [schema, name] : [name]).map((part) => this.#quote(part)).join('.');
  }

  /** The dialect escapes a question mark for knex, and this is for people. */
  #quote(name: string): string {
    return this.dialect.quote(name).replaceAll('\\?', '?');
  }
}

function nameOf({ schema, name }: TableName): string {
  return schema ? `${schema}.${name}` : name;
}
