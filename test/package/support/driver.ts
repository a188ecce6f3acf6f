// better-sqlite3 compiles for minutes where it cannot download its binary. These reuse the one that is built already.
import { realpathSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Folder, repository } from './folder';

const built = realpathSync(join(repository, 'node_modules/better-sqlite3'));

/** For an install that ran no scripts. It links the whole package, as npm may have picked a later version. */
export function linkDriver(project: Folder): void {
  const path = join(project.path, 'node_modules/better-sqlite3');
  rmSync(path, { recursive: true, force: true });
  symlinkSync(built, path);
}

/** For an install that has to run scripts, from our lock file: the variable that shows prebuild-install the binary. */
export function prebuiltDriver(): Record<string, string> {
  const { version } = require(join(built, 'package.json'));
  const { platform, arch, versions } = process;
  const folder = new Folder();
  const name = `better-sqlite3-v${version}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  folder.run('tar', '-czf', name, '-C', built, 'build/Release/better_sqlite3.node');
  return { npm_config_better_sqlite3_local_prebuilds: folder.path };
}
