import type { Knex } from 'knex';
import { loadFailure } from '../../connection/load-module';
import { KleinError, quoted, UsageError } from '../../errors';
import { entriesOf, isSequence } from '../../record/plain';
import { stemOf, type SeedFile } from './files';

/** The rows that one file has for one table. */
export interface Data {
  /** Begins a message: the file, and the table if the file may have several. */
  readonly place: string;
  /** What the table may be called, the likeliest last. */
  readonly names: readonly string[];
  readonly rows: readonly unknown[];
}

/** A seed in knex's form. */
export interface Script {
  readonly file: SeedFile;
  run(knex: Knex): unknown;
}

/** Loads every file first, so that one with a mistake stops the run before it connects. */
export async function loadSeeds(files: readonly SeedFile[]): Promise<{ data: Data[]; scripts: Script[] }> {
  const data: Data[] = [];
  const scripts: Script[] = [];
  for (const file of files) {
    const layers = await exportsOf(file);
    const script = layers.map(Object).find(({ seed }) => typeof seed === 'function');
    if (script) scripts.push({ file, run: (knex) => script.seed(knex) });
    else data.push(...dataIn(file.name, layers.at(-1)));
  }
  return { data, scripts };
}

/** The module and its default export, which Node wraps once more if TypeScript has compiled it to CommonJS. */
async function exportsOf({ name, load }: SeedFile): Promise<unknown[]> {
  try {
    const layers = [await load()];
    for (const depth of [0, 1]) {
      const layer = Object(layers[depth]);
      if (Object.hasOwn(layer, 'default')) layers.push(await layer.default);
    }
    return layers;
  } catch (cause) {
    if (cause instanceof KleinError && cause.message.startsWith(name)) throw cause;
    throw new UsageError(`${name} did not load: ${loadFailure(cause)}. Correct the file.`, { cause });
  }
}

function dataIn(file: string, exported: unknown): Data[] {
  if (isSequence(exported)) {
    const stem = stemOf(file);
    return [{ place: file, names: [stem, stem.replace(/^\d+[-_. ]+(?=.)/, '')], rows: [...exported] }];
  }
  const tables = entriesOf(exported) ?? [];
  const odd = tables.find(([, rows]) => !isSequence(rows));
  if (odd || tables.length === 0) {
    throw new UsageError(
      `${file} is no seed${odd ? `, as ${quoted(odd[0])} is not a list of rows` : ''}. It must give a list of rows, ` +
        'an object with a list for each table, or a function named "seed". To leave it out, start its name with _.',
    );
  }
  return tables.map(([name, rows]) => ({ place: `${file}, ${name}`, names: [name], rows: [...(rows as unknown[])] }));
}
