import { readdirSync } from 'node:fs';
import { extname, join } from 'node:path';
import { inspect } from 'node:util';
import { importModule, loadFailure } from '../../connection/load-module';
import { isFolder } from '../../connection/project';
import type { DeclaredTable } from '../../dialect/structure';
import { UsageError } from '../../errors';
import { collectingDeclarations, declarationOn, DECLARING_OPTIONS, type DeclaringModel } from '../../model/declaration';
import type { Settings } from '../settings';
import { declaredStructures } from './declared';
import type { Site } from './declared-outline';

/** Where a file is there twice, as source and compiled, the earlier of these is used. */
const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];
const NO_MODEL = /^\.|^(node_modules|__tests__|__mocks__)$|\.(d|test|spec)\.[cm]?[jt]s$/;

/** What each file defined when it ran. Node may not run it a second time. */
const definedBy = new Map<string, Set<DeclaringModel>>();

/**
 * Runs the project's model files, and gives the tables that they declare. A model without `columns` declares none.
 *
 * @param tables Those in the database.
 */
export async function loadModels(
  { modelsPath }: Pick<Settings, 'modelsPath'>,
  site: Site,
  tables: readonly string[] = [],
): Promise<DeclaredTable[]> {
  const models = new Map<string, DeclaringModel>();
  for (const path of modelFiles(modelsPath)) {
    for (const model of await modelsOf(path)) {
      const earlier = models.get(model.name);
      // A file that several others import may run more than once.
      if (earlier && !isSame(earlier, model)) {
        throw new UsageError(
          `Two models declare different columns for ${model.name}, one by way of ${path}. Keep one.`,
        );
      }
      models.set(model.name, model);
    }
  }
  return declaredStructures([...models.values()], site, tables);
}

export function modelFiles(folder: string): string[] {
  if (!isFolder(folder)) return [];
  const names = readdirSync(folder)
    .filter((name) => !NO_MODEL.test(name))
    .sort();
  return names.flatMap((name) => {
    const path = join(folder, name);
    if (isFolder(path)) return modelFiles(path);
    const stem = name.slice(0, -extname(name).length);
    return EXTENSIONS.find((extension) => names.includes(stem + extension)) === extname(name) ? [path] : [];
  });
}

async function modelsOf(path: string): Promise<Set<DeclaringModel>> {
  const found = new Set<DeclaringModel>();
  const exported = await collectingDeclarations(found, () => importModule(path)).catch((cause: unknown) => {
    throw new UsageError(`${path} did not load: ${loadFailure(cause)}. Correct the file.`, { cause });
  });
  if (found.size > 0) definedBy.set(path, found);
  // The program may have run the file already, and then only its exports tell.
  const values = [exported, Object(exported).default].flatMap((each) => [each, ...valuesOf(each)]);
  return new Set([...(definedBy.get(path) ?? []), ...values.flatMap((value) => declarationOn(value) ?? [])]);
}

function valuesOf(exported: unknown): unknown[] {
  return declarationOn(exported) ? [] : Object.values(Object(exported));
}

function isSame(a: DeclaringModel, b: DeclaringModel): boolean {
  const [one, other] = [a, b].map(({ definition }) =>
    inspect(
      [...DECLARING_OPTIONS, 'primaryKey'].map((option) => Object(definition)[option]),
      { depth: null, maxArrayLength: null, maxStringLength: null },
    ),
  );
  return one === other;
}
