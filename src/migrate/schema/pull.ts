import { extname, join } from 'node:path';
import { findConfig } from '../../connection/config';
import type { Session } from '../../connection/session';
import type { TableStructure } from '../../dialect/structure';
import { quoted, unknownName, UsageError } from '../../errors';
import { key } from '../generate/code';
import { extensionOf, fill, modelTemplate } from '../generate/template';
import { writeFiles, type NewFile, type Written } from '../generate/write-files';
import { applicationTables } from '../inspect';
import { assertOptions, type Options } from '../options';
import { readSettings, type Settings } from '../settings';
import { withTarget } from '../target';
import { heldType } from '../types/declaration';
import type { Site } from './declared-outline';
import { modelFiles } from './models';
import { fieldFor, pulledModel } from './pull-definition';
import { argumentLines, fileNamesOf, typeNameOf } from './pull-file';
import { readStructure } from './read';

export interface PullOptions extends Options {
  /** Default: all but the migrator's. */
  readonly tables?: readonly string[];
  /** Replaces files that exist. */
  readonly force?: boolean;
}

export interface Pulled extends Written {
  readonly database: string;
  /** In the order of `files`. */
  readonly tables: string[];
}

/** Writes a model file that declares each table. */
export async function pull(options: PullOptions = {}): Promise<Pulled> {
  assertOptions('pull', options, ['tables', 'force']);
  const settings = readSettings(options.env);
  return withTarget(findConfig(options), async ({ database, isAbsent }) => {
    const session = database.session();
    const all = isAbsent ? [] : await readStructure(session, await applicationTables(session, settings));
    if (all.length === 0) throw new UsageError(`${database.label} has no tables, so there is nothing to pull.`);
    const wanted = options.tables?.length ? options.tables.map((name) => tableCalled(name, all, database)) : all;
    const tables = all.filter((table) => wanted.includes(table) && !obstacleTo(table, database));
    const warnings = [...new Set(wanted)].flatMap((table) => warningsOf(table, database));

    const stems = fileNamesOf(all.map(({ name }) => fieldFor(name, database) ?? name));
    const files: NewFile[] = [];
    for (const table of tables) {
      const path = join(settings.modelsPath, `${stems[all.indexOf(table)]}.${extensionOf(settings.language)}`);
      files.push({ path, text: await modelText(session, settings, table, tables) });
    }
    refuseTwins(files, settings);
    const written = writeFiles(files, options.force);
    return { database: database.label, tables: tables.map(({ name }) => name), files: written, warnings };
  });
}

function tableCalled(name: string, all: readonly TableStructure[], database: Site & { label: string }): TableStructure {
  const table = all.find((each) => [name, database.names.toDatabase(name)].includes(each.name));
  if (table) return table;
  throw new UsageError(
    unknownName(
      database.label,
      'table',
      name,
      all.map((each) => each.name),
    ),
  );
}

/** Why no model can declare a table, if none can. */
function obstacleTo({ name, columns }: TableStructure, site: Site): string | undefined {
  if (name.indexOf('.') > 0) return 'a model of that name would look in another schema';
  if (columns.length === 0) return 'it has no columns';
  const lost = [name, ...columns.map((column) => column.name)].find((each) => !fieldFor(each, site)?.trim());
  return lost === undefined
    ? undefined
    : `a model has no way to spell ${quoted(lost)} under the knexfile's identifier mappers`;
}

function warningsOf(table: TableStructure, site: Site): string[] {
  const obstacle = obstacleTo(table, site);
  if (obstacle) return [`The table ${quoted(table.name)} is left out, as ${obstacle}.`];
  return table.unsupported.map(
    (phrase) => `The model of ${table.name} cannot declare ${phrase}. Keep that in a migration.`,
  );
}

/** Of `users.ts` and `users.js`, one would hide the other. */
function refuseTwins(files: readonly NewFile[], { modelsPath }: Settings): void {
  const stemOf = (path: string): string => path.slice(0, -extname(path).length);
  const twin = modelFiles(modelsPath).find((other) =>
    files.some(({ path }) => path !== other && stemOf(path) === stemOf(other)),
  );
  if (twin) throw new UsageError(`Nothing was written, as ${twin} would get a twin in another language. Move it away.`);
}

async function modelText(
  session: Session,
  settings: Settings,
  table: TableStructure,
  others: readonly TableStructure[],
): Promise<string> {
  const model = pulledModel(table, others, session.database);
  return fill(modelTemplate(settings), {
    type: typeNameOf(model.name),
    fields: settings.language === 'typescript' ? await fieldLines(session, table) : [],
    arguments: argumentLines(model),
  });
}

async function fieldLines(session: Session, table: TableStructure): Promise<string[]> {
  const { dialect } = session.database;
  const info = await dialect.introspect((statement) => session.run(statement), { schema: undefined, name: table.name });
  return table.columns.map(({ name, nullable, values }) => {
    const type = info?.columns.find((column) => column.name === name)?.type ?? { kind: 'other' };
    const held = heldType(values && type.kind === 'text' ? { ...type, labels: values } : type);
    return `${key(fieldFor(name, session.database)!)}: ${held}${nullable && held !== 'unknown' ? ' | null' : ''};`;
  });
}
