import { relative } from 'node:path';
import { readTextFile } from '../../connection/text-file';
import type { Options } from '../options';
import { readSettings } from '../settings';
import { FIRST_LINE } from './declaration';
import { defaultPath, types } from './types';

/** Brings the project's generated types up to date, if it has them. The migrations have run, so it never fails. */
export async function refreshTypes({ env, url, log }: Options): Promise<void> {
  try {
    const settings = readSettings(env);
    const path = defaultPath(settings.root);
    if (settings.env === 'production' || !readTextFile(path)?.text.includes(FIRST_LINE)) return;
    if ((await types({ env, url })).changed) log?.(`  refreshed ${relative(process.cwd(), path)}`);
  } catch (error) {
    log?.(`  The types were not refreshed: ${(error as Error).message}`);
  }
}
