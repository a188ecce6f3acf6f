import { quoted, UsageError } from '../../errors';
import { filesIn } from '../files';
import type { Options } from '../options';
import { readSettings, type Settings } from '../settings';
import { typeOfReference } from './column';
import { existingTable, findField } from './existing';
import { checkedName, parseFields, snakeCase, tableNameOf, type Field } from './fields';
import { hyphenated, intentOf } from './intent';
import { migrationFile } from './migration-file';
import { modelFile } from './model-file';
import { addColumns, createTable, removeColumns, withStandardFields } from './steps';
import { writeFiles, type NewFile, type Written } from './write-files';

export interface GenerateOptions extends Options {
  /** Each is `name:type:modifier…`. */
  readonly fields?: readonly string[];
  /** Replaces files that exist. */
  readonly force?: boolean;
}

interface Job {
  readonly settings: Settings;
  readonly options: GenerateOptions;
  readonly isSnakeCase: boolean;
  readonly given: readonly Field[];
  readonly warnings: string[];
}

/** Writes a model, and the migration that makes its table. */
export function generateModel(name: string, options: GenerateOptions = {}): Promise<Written> {
  return generate(options, async (job) => {
    const table = checkedName('table', tableNameOf(checkedName('table', name.trim().replace(/[- ]/g, '_'))));
    const fields = await withKeyTypes(job, table, withStandardFields(job.given, job.settings));
    return [creation(job, table, fields), modelFile(job.settings, table, fields)];
  });
}

/** Writes a migration, with the steps that its name asks for. */
export function generateMigration(given: string, options: GenerateOptions = {}): Promise<Written> {
  return generate(options, async (job) => {
    const name = hyphenated(given);
    const intent = intentOf(name, job.isSnakeCase);
    if (!intent) {
      if (job.given.length === 0) return [migrationFile(job.settings, name, BLANK)];
      throw new UsageError(
        `The name ${quoted(given)} does not say what to do with the fields. ` +
          'Name it like create-hats, add-age-to-users or remove-age-from-users.',
      );
    }
    const { table } = intent;
    if (intent.verb === 'create') {
      return [creation(job, table, await withKeyTypes(job, table, withStandardFields(job.given, job.settings)))];
    }
    const fields = [...(await withKeyTypes(job, table, job.given)), ...(await namedOnly(job, intent))];
    return [migrationFile(job.settings, name, (intent.verb === 'add' ? addColumns : removeColumns)(table, fields))];
  });
}

const BLANK = { up: ['// Make the change with knex.'], down: ['// Undo it.'] };

async function generate(options: GenerateOptions, plan: (job: Job) => Promise<NewFile[]>): Promise<Written> {
  const settings = readSettings(options.env);
  const isSnakeCase = Object.values(settings.timestamps).some((name) => name && name.includes('_'));
  const job = { settings, options, isSnakeCase, given: parseFields(options.fields ?? [], isSnakeCase), warnings: [] };
  return { files: writeFiles(await plan(job), options.force), warnings: job.warnings };
}

/** A second migration that makes the same table could only fail, so it takes the place of the first. */
function creation({ settings, warnings }: Job, table: string, fields: readonly Field[]): NewFile {
  const earlier = filesIn(settings).find(({ id }) => snakeCase(id.replace(/^\d+[-_]/, '')) === `create_${table}`);
  if (earlier) warnings.push(`If ${earlier.name} has run already, it will not run again until it is rolled back.`);
  return migrationFile(settings, `create-${table.replaceAll('_', '-')}`, createTable(table, fields), earlier?.path);
}

/** Gives each foreign key the type of the key that it points at. */
async function withKeyTypes(job: Job, table: string, fields: readonly Field[]): Promise<Field[]> {
  const typed = async ({ references, ...field }: Field): Promise<Field> => {
    if (!references) return field;
    const own = references.table === table ? findField(fields, 'id') : undefined;
    const key = own ?? (await existingTable(job.settings, job.options, references.table))?.key;
    if (!key) {
      job.warnings.push(
        `No migration so far makes the table ${references.table}, which ${field.name} points at. It must be there ` +
          `first, with a uuid id. To point at another table, write ${references.relation}:references:TABLE.`,
      );
      return { ...field, references };
    }
    const { type, args, unsigned } = typeOfReference(key);
    return { ...field, type, args, unsigned, references: { ...references, column: key.name } };
  };
  return Promise.all(fields.map(typed));
}

/** The columns that are in the migration's name, and not among its fields. */
async function namedOnly(
  job: Job,
  intent: { verb: string; table: string; columns: readonly string[] },
): Promise<Field[]> {
  const names = intent.columns.filter((name) => !findField(job.given, name));
  // In add-details-to-users bio:text, the name only describes the fields.
  if (names.length === 0 || (job.given.length > 0 && names.length === intent.columns.length)) return [];
  if (intent.verb === 'add') return parseFields(names, job.isSnakeCase);
  const existing = await existingTable(job.settings, job.options, intent.table);
  return names.map((name) => {
    const field = findField(existing?.fields ?? [], name);
    if (!field)
      job.warnings.push(`The type of ${intent.table}.${name} is not known, so "down" brings it back as a string.`);
    return field ?? parseFields([name], job.isSnakeCase)[0];
  });
}
