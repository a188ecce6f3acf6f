import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { linkDriver, prebuiltDriver } from './support/driver';
import { firstUser } from './support/first-user';
import { Folder, repository } from './support/folder';

/** A repository of the working tree as it is now, committed or not. */
function snapshot(): Folder {
  const copy = new Folder();
  const listing = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: repository,
    encoding: 'utf8',
  });
  for (const file of listing.split('\0')) {
    if (file && existsSync(join(repository, file))) cpSync(join(repository, file), join(copy.path, file));
  }
  copy.run('node', require.resolve('./support/lock-addresses'));
  const settings = ['user.name=Test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  copy.run('git', 'init');
  copy.run('git', 'add', '.');
  copy.run('git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '-m', 'Snapshot');
  return copy;
}

let origin: Folder;
let variables: Record<string, string>;
beforeAll(() => {
  origin = snapshot();
  // With no compiler, npm passes over the optional accelerators of ssh2, which Klein does not need.
  variables = { ...prebuiltDriver(), CC: 'false', CXX: 'false' };
});

test('an install from a git URL builds the package, and it works', () => {
  const project = new Folder(variables);
  // Scripts have to run, for `prepare`. The driver is left out, as no lock file holds it to the version that is built.
  project.run('npm', 'install', '--omit=optional', `git+${pathToFileURL(origin.path)}`);
  linkDriver(project);
  expect(firstUser(project)).toBe('Ada');
});

test('a fresh clone sets itself up, runs the blog twice and stays clean', () => {
  const clone = new Folder(variables);
  clone.run('git', 'clone', origin.path, '.');
  expect(clone.run('npm', 'start')).toMatch(/applied .*create-blog.*Saved Ada/s);
  expect(clone.run('npm', 'start')).toMatch(/Nothing to migrate.*Saved Ada/s);
  expect(clone.list('examples/blog/db')).toContain('development.sqlite3');
  expect(clone.run('git', 'status', '--short')).toBe('');

  // A release starts from no build, so that it holds nothing of a source file that is gone.
  expect(clone.list()).toContain('dist');
  clone.run('npm', 'run', 'prepack');
  expect(clone.list()).not.toContain('dist');
});
