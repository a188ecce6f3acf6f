import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import { UsageError } from '../errors';

/** A commit that added or changed a file. The path is from the top of the repository. */
export interface Revision {
  readonly commit: string;
  readonly path: string;
}

/** The top folder of the repository that `folder` is in. */
export async function repositoryOf(folder: string): Promise<string> {
  return (await git(folder, ['rev-parse', '--show-toplevel'])).toString().replace(/\r?\n$/, '');
}

/** Newest first. `anywhere` takes in every branch and stash, and deleted branches that the reflog remembers. */
export async function revisionsIn(top: string, folders: string[], reach: 'anywhere' | 'HEAD'): Promise<Revision[]> {
  const commits = reach === 'HEAD' ? ['--ignore-missing', 'HEAD'] : ['--all', '--reflog'];
  const changes = ['--date-order', '--full-history', '--root', '--no-renames', '--no-follow', '--diff-filter=AM'];
  const format = ['--format=%x01%H', '--name-only', '-z', '--no-show-signature'];
  const log = await git(top, ['log', ...changes, ...format, ...commits, '--', ...folders]);
  return log
    .toString()
    .split('\x01')
    .flatMap((entry) => {
      const [commit, ...paths] = entry.split(/\0\n?/);
      return paths.filter(Boolean).map((path) => ({ commit, path }));
    });
}

export function contentOf(top: string, { commit, path }: Revision): Promise<Buffer> {
  return git(top, ['cat-file', 'blob', `${commit}:${path}`]);
}

/** Whether git tracks a file, or would add it. Without git or a repository, it does neither. */
export function isSeenByGit(path: string): Promise<boolean> {
  // check-ignore takes no literal pathspecs, and never calls a tracked file ignored.
  return git(dirname(path), ['check-ignore', '--quiet', '--', basename(path)], { GIT_LITERAL_PATHSPECS: '0' }).then(
    () => false,
    (error: Error) => Object(error.cause).code === 1,
  );
}

/** Writes a commit's files to `folder`, through an index of its own so that the repository is not touched. */
export async function copyCommit(top: string, commit: string, folder: string): Promise<void> {
  const env = { GIT_INDEX_FILE: `${folder}.index`, GIT_LFS_SKIP_SMUDGE: '1' };
  mkdirSync(folder);
  await git(top, ['-c', 'core.splitIndex=false', 'read-tree', '--no-recurse-submodules', commit], env);
  await git(top, ['checkout-index', '--all', `--prefix=${folder}/`], env);
}

async function git(cwd: string, args: string[], more: NodeJS.ProcessEnv = {}): Promise<Buffer> {
  // A git hook is given these, as paths that hold only in its own working folder.
  const { GIT_DIR, GIT_WORK_TREE, GIT_INDEX_FILE, ...inherited } = process.env;
  const env = { ...inherited, GIT_LITERAL_PATHSPECS: '1', ...more };
  try {
    return (await promisify(execFile)('git', args, { cwd, env, encoding: 'buffer', maxBuffer: Infinity })).stdout;
  } catch (cause) {
    const { code, stderr, message } = cause as NodeJS.ErrnoException & { stderr?: Buffer };
    const reason = code === 'ENOENT' ? 'git is not installed' : stderr?.toString().trim().split('\n')[0] || message;
    throw new UsageError(
      `Cannot read git's history in ${cwd}: ${reason}. Put the migrations' files back, and undo them with "klein db down".`,
      { cause },
    );
  }
}
