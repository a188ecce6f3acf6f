// Our lock file names no registry, so npm reads every package's list of versions to find its tarball, which is half the
// work of an install. This writes the addresses into the lock file of the working folder, which must be a throwaway copy.
// The versions and their checksums stay as they are.
const { execSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');

const registry = execSync('npm config get registry', { encoding: 'utf8' }).trim().replace(/\/$/, '');
const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'));
for (const [path, entry] of Object.entries(lock.packages)) {
  if (!path) continue;
  const name = entry.name ?? path.split('node_modules/').at(-1);
  entry.resolved ??= `${registry}/${name}/-/${name.split('/').at(-1)}-${entry.version}.tgz`;
}
writeFileSync('package-lock.json', JSON.stringify(lock));
