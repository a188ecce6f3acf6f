import type { Names } from '../../connection/names';
import { tablesCalled } from '../../connection/spelling';
import { declaringOn } from '../../dialect/declaring';
import type { Dialect } from '../../dialect/dialect';
import { quoted, unknownName, UsageError } from '../../errors';
import { DECLARING_OPTIONS, type ColumnDeclaration, type DeclaringModel } from '../../model/declaration';
import { LONGEST_NAME } from '../generate/column';
import { checkedColumn, countsByType } from './declared-column';
import { isText, shaped, TABLE } from './declared-shapes';

/** What a declaration depends on of the database that it is read for. */
export interface Site {
  readonly dialect: Dialect;
  readonly names: Pick<Names, 'toDatabase' | 'toField'>;
}

/** A model's checked columns and key, under the database's names. Other tables' keys are worked out from these. */
export class Outline {
  readonly name: string;
  readonly definition: DeclaringModel['definition'];
  readonly columns = new Map<string, ColumnDeclaration>();
  readonly key: readonly string[];

  /** @param tables Those in the database, one of which the model's name may mean. */
  constructor(
    private readonly model: DeclaringModel,
    readonly site: Site,
    tables: readonly string[],
  ) {
    const options = [...DECLARING_OPTIONS, 'primaryKey'].map((option) => [option, Object(model.definition)[option]]);
    this.definition = shaped(`The model ${model.name}`, Object.fromEntries(options), TABLE, 'columns');
    if (model.name.indexOf('.') > 0) this.refuse('names a schema. Only tables of the default schema can be declared.');
    const own = site.names.toDatabase(model.name);
    const meant = this.definition.renamedFrom ? [] : tablesCalled(own, tables);
    if (meant.length > 1) this.refuse(`may mean ${meant.join(' or ')}. Give it the very name of its table.`);
    this.name = this.checkedName(meant[0] ?? own);

    for (const [field, column] of Object.entries(this.definition.columns!)) {
      if (column === undefined) continue;
      const name = this.checkedName(site.names.toDatabase(field));
      if (this.columns.has(name)) this.refuse(`declares the column ${quoted(name)} twice. Keep one.`);
      this.columns.set(name, checkedColumn(this.owner(`column ${quoted(field)}`), column));
    }
    this.key = this.#key();
  }

  owner(part: string): string {
    return `The ${part} of the model ${this.model.name}`;
  }

  refuse(problem: string): never {
    throw new UsageError(`The model ${this.model.name} ${problem}`);
  }

  /** The database's names of fields that must be declared. */
  columnsOf(fields: string | readonly string[]): string[] {
    return [fields].flat().map((field) => {
      const name = this.site.names.toDatabase(field);
      if (this.columns.has(name)) return name;
      const known = Object.keys(this.definition.columns!);
      throw new UsageError(unknownName(`The model ${this.model.name}`, 'column', field, known));
    });
  }

  /** A name that the database cuts short would never match what it stores. */
  checkedName(name: string): string {
    if (!isText(name)) this.refuse(`has the name ${quoted(name)}, which no database takes. Use another.`);
    if (Buffer.byteLength(name) <= LONGEST_NAME || !declaringOn(this.site.dialect).cutsLongNames) return name;
    return this.refuse(`has the name ${quoted(name)}, which is over ${LONGEST_NAME} bytes long. Shorten it.`);
  }

  #key(): string[] {
    const { primaryKey } = this.definition;
    const where = (holds: (column: ColumnDeclaration, name: string) => unknown): string[] =>
      [...this.columns].filter(([name, column]) => holds(column, name)).map(([name]) => name);
    const marked = where(({ primary }) => primary);
    if (primaryKey !== undefined) {
      const key = this.columnsOf(primaryKey);
      const [odd] = where(({ primary }, name) => primary !== undefined && primary !== key.includes(name));
      return odd ? this.refuse(`has a "primaryKey" that disagrees with "primary" on ${quoted(odd)}. Keep one.`) : key;
    }
    if (marked.length > 0) return marked;
    const id = this.site.names.toDatabase('id');
    const candidates = where((column, name) => column.primary !== false && (name === id || countsByType(column)));
    return candidates.includes(id) ? [id] : candidates.slice(0, 1);
  }
}
