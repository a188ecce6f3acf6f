import { existsSync } from 'node:fs';
import { extname, join } from 'node:path';
import { readProject } from '../connection/project';
import { UsageError } from '../errors';
import { EXTENSIONS } from '../migrate/files';
import { hyphenated } from '../migrate/generate/intent';
import { languageOf, nextStamp } from '../migrate/generate/migration-file';
import { extensionOf, fill, readTemplate, template } from '../migrate/generate/template';
import { writeFiles, type NewFile, type Written } from '../migrate/generate/write-files';
import { isBuiltIn, WAYS_TO_NAME } from './find-adapter';
import { fileOf, migrationsIn, placeOf, type Place } from './folder';
import { assertOptions, type GenerateOptions } from './options';
import { readStoreSettings, warningsOnSecrets } from './settings';

const HANDLES = {
  redis: { handle: 'redis', type: "import('redis').RedisClientType" },
  rabbitmq: { handle: 'channel', type: "import('amqplib').ConfirmChannel" },
  other: { handle: 'handle', type: 'any' },
};

const IGNORED = '/secrets\n/secrets.*\n!/secrets.example.*\n';

/** Writes a migration for a store. With the first come the folder's `conf` and `.gitignore`. It connects to nothing. */
export async function generateMigration(given: string, options: GenerateOptions): Promise<Written> {
  assertOptions('generateMigration', options, ['force']);
  if (typeof given !== 'string') throw new UsageError("generateMigration() takes the migration's name first.");
  const name = hyphenated(given);
  const place = placeOf(options);
  const earlier = migrationsIn(place);
  const migration = await migrationFile(place, name, `${nextStamp(earlier)}-${name}`);
  const all = [migration, ...(earlier.length === 0 ? firstFiles(place) : [])];
  const warnings = all.flatMap(({ warning }) => warning ?? []);
  const later = earlier.find((each) => /^\d/.test(each.name) && join(place.folder, each.name) > migration.path);
  if (later) warnings.push(`Migrations run in the order of their names, so this one comes before ${later.name}.`);
  // Found first, so that a folder which is refused gets no file.
  fileOf(place, 'secrets');
  const files = writeFiles(all, options.force);
  return { files, warnings: [...warnings, ...(await warningsOnSecrets(place))] };
}

async function migrationFile(place: Place, name: string, id: string): Promise<NewFile> {
  const { store, root, folder } = place;
  const project = readProject(root);
  const own = fileOf(place, 'template');
  const extension = own && EXTENSIONS.includes(extname(own)) ? extname(own) : `.${extensionOf(project.language)}`;
  const path = join(folder, id + extension);
  const text = own ? readTemplate(own) : template('store-migration', languageOf(path, project));
  if (!text?.trim()) throw new UsageError(`The template ${own} is empty. Write a migration in it, or remove it.`);
  // The settings only choose the handle's type, and may need variables that this machine lacks.
  const adapter = (await readStoreSettings(place).catch(() => undefined))?.adapter ?? store;
  const { handle, type } = HANDLES[isBuiltIn(adapter) ? adapter : 'other'];
  const steps = { up: `// Make the change with ${handle}.`, down: '// Undo it.' };
  return { path, text: fill(text, { name, store, ...steps, ...(!own && { handle, type }) }) };
}

function firstFiles(place: Place): NewFile[] {
  const { store, folder } = place;
  const [conf, ignore] = [join(folder, 'conf.json'), join(folder, '.gitignore')];
  const adapter = isBuiltIn(store) ? store : null;
  const warning = adapter ? undefined : `In ${conf}, set "adapter" to ${WAYS_TO_NAME}.`;
  return [
    ...(fileOf(place, 'conf') ? [] : [{ path: conf, text: `${JSON.stringify({ adapter }, null, 2)}\n`, warning }]),
    ...(existsSync(ignore) ? [] : [{ path: ignore, text: IGNORED }]),
  ];
}
