import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix, relative, sep } from 'node:path';
import { isFolder } from '../connection/project';
import { UsageError } from '../errors';
import { checksumOf } from './checksums';
import { filesIn, idOf, type Migration } from './files';
import { contentOf, copyCommit, repositoryOf, revisionsIn, type Revision } from './git';
import type { Settings } from './settings';
import type { Applied } from './state';

type Recover = (missing: readonly Applied[]) => Promise<Migration[]>;

/** Lends `work` a way to get migrations from git's history. Their files last until it ends. */
export async function withHistory<T>(
  settings: Settings,
  force: boolean | undefined,
  work: (recover: Recover) => Promise<T>,
): Promise<T> {
  const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'klein-history-')));
  try {
    return await work((missing) => recover(settings, missing, scratch, force));
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

async function recover(
  settings: Settings,
  missing: readonly Applied[],
  scratch: string,
  force: boolean | undefined,
): Promise<Migration[]> {
  const root = fs.realpathSync(settings.root);
  const top = fs.realpathSync(await repositoryOf(root));
  const folders = settings.directories.map(
    (directory) => relative(top, join(root, relative(settings.root, directory))).replaceAll(sep, '/') || '.',
  );
  const isOf = (id: string) => (revision: Revision) =>
    folders.includes(posix.dirname(revision.path)) && idOf(posix.basename(revision.path)) === id;
  const namesOf = (records: readonly Applied[]): string => records.map(({ name }) => name).join(', ');

  const revisions = await revisionsIn(top, folders, 'anywhere');
  const unknown = missing.filter(({ id }) => !revisions.some(isOf(id)));
  if (unknown.length > 0) {
    throw new UsageError(
      `No commit has ${namesOf(unknown)} in ${folders.join(', ')}, so nothing was undone. ` +
        'Fetch the branch that does, or put the files back.',
      { code: 'MIGRATION_MISSING' },
    );
  }
  // An old migration that was renamed or squashed is missing too, and its down would drop tables that are in use.
  const own = force ? [] : await revisionsIn(top, folders, 'HEAD');
  const removed = missing.filter(({ id }) => own.some(isOf(id)));
  if (removed.length > 0) {
    throw new UsageError(
      `This branch had ${namesOf(removed)}, and has removed or renamed the files, so nothing was undone. ` +
        'Put them back, or add --force to undo them.',
      { code: 'MIGRATION_MISSING' },
    );
  }

  const migrations: Migration[] = [];
  for (const record of missing) {
    const { commit, path } = await thatRan(top, revisions.filter(isOf(record.id)), record, scratch);
    // The whole commit, as a migration may import files that only its branch has.
    const copy = join(scratch, commit);
    if (!isFolder(copy)) await copyCommit(top, commit, copy);
    lendUntracked(top, copy, posix.dirname(path));
    const found = filesIn({ ...settings, directories: [dirname(join(copy, path))] }).find(({ id }) => id === record.id);
    if (!found) throw new UsageError(`${path} of commit ${commit} is not a migration. Put the right file back.`);
    migrations.push(found);
  }
  lendPackagesAbove(top, scratch);
  return migrations;
}

/** The revision with the recorded checksum, else the newest. */
async function thatRan(top: string, revisions: Revision[], { file }: Applied, scratch: string): Promise<Revision> {
  if (!file || revisions.length === 1) return revisions[0];
  const path = join(scratch, 'revision');
  for (const revision of revisions) {
    fs.writeFileSync(path, await contentOf(top, revision));
    if (checksumOf({ path }) === file.checksum) return revision;
  }
  return revisions[0];
}

/** Links what the commit lacks, such as node_modules and built files, in each folder above the migrations'. */
function lendUntracked(top: string, copy: string, folder: string): void {
  const parts = folder.split('/');
  for (const above of parts.map((_, depth) => parts.slice(0, depth).join('/'))) {
    if (!isFolder(join(top, above))) return;
    for (const name of fs.readdirSync(join(top, above)))
      if (name !== '.git') link(join(top, above, name), join(copy, above, name));
  }
}

function lendPackagesAbove(folder: string, scratch: string): void {
  const parent = dirname(folder);
  if (isFolder(join(parent, 'node_modules'))) link(join(parent, 'node_modules'), join(scratch, 'node_modules'));
  else if (parent !== folder) lendPackagesAbove(parent, scratch);
}

/** Windows lets anyone link a folder, but not a file. */
function link(target: string, path: string): void {
  if (fs.lstatSync(path, { throwIfNoEntry: false })) return;
  if (isFolder(target) || process.platform !== 'win32') fs.symlinkSync(target, path, 'junction');
  else fs.copyFileSync(target, path);
}
