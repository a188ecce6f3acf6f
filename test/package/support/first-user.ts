import type { Folder } from './folder';

export function generateAndMigrate(project: Folder): void {
  project.run('npx', 'klein', 'generate', 'model', 'user', 'name:string');
  project.run('npx', 'klein', 'db', 'migrate');
}

/** All that a new user types after installing. Gives the name of the user that was created and found. */
export function firstUser(project: Folder): string {
  generateAndMigrate(project);
  project.add('three-lines.mjs');
  return project.run('node', 'three-lines.mjs');
}
