import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pages } from '../docs/pages';
import { servers, type Server } from '../support/databases';
import { linkDriver } from './support/driver';
import { firstUser, generateAndMigrate } from './support/first-user';
import { Folder, repository, tarball, tool } from './support/folder';

let first: Folder | undefined;

/** Only the first install works out the versions of Klein's dependencies. The others start from its lock file. */
function firstInstall(): Folder {
  if (!first) {
    const folder = new Folder();
    folder.run('npm', 'install', '--ignore-scripts', tarball);
    first = folder;
  }
  return first;
}

function install(...more: string[]): Folder {
  const folder = new Folder();
  for (const file of ['package.json', 'package-lock.json']) {
    cpSync(join(firstInstall().path, file), join(folder.path, file));
  }
  folder.run('npm', 'install', '--ignore-scripts', ...more);
  return folder;
}

/** Another project on the same node_modules. */
function beside(installed: Folder, type: 'commonjs' | 'module', variables?: Record<string, string>): Folder {
  const project = new Folder(variables);
  project.write('package.json', { type });
  symlinkSync(join(installed.path, 'node_modules'), join(project.path, 'node_modules'));
  return project;
}

async function withDatabase(server: Server, work: (url: string) => void): Promise<void> {
  const { url, drop } = await server.createDatabase();
  try {
    work(url);
  } finally {
    await drop();
  }
}

/** Generates a typed model, migrates, and compiles a program that uses it. */
function compileTypeScript(project: Folder, options: object): void {
  const typeRoots = [join(repository, 'node_modules/@types')];
  const compilerOptions = {
    strict: true,
    skipDefaultLibCheck: true,
    target: 'es2022',
    lib: ['es2022'],
    types: ['node'],
    typeRoots,
    outDir: 'out',
  };
  project.write('tsconfig.json', { compilerOptions: { ...compilerOptions, ...options } });
  generateAndMigrate(project);
  project.add('typescript.ts');
  project.run(tool('tsc'));
}

describe('the tarball', () => {
  test('holds the build, the command and the templates, and nothing else', () => {
    const files = new Folder().run('tar', '-tzf', tarball).split('\n');
    const expected = /^package\/(dist\/.*\.(m?js|d\.m?ts)|bin\/klein\.js|templates\/.*\.tpl)$/;
    const others = files.filter((file) => !expected.test(file)).sort();
    expect(others).toEqual(['package/LICENSE', 'package/README.md', 'package/package.json']);
  });

  test('passes publint', () => {
    expect(new Folder().attempt(tool('publint'), 'run', '--strict', tarball)).toMatchObject({ status: 0 });
  });

  test('passes attw', () => {
    expect(new Folder().run(tool('attw'), '--no-definitely-typed', tarball)).toContain('No problems found');
  });
});

describe('installed in an empty folder', () => {
  let installed: Folder;
  beforeAll(() => {
    installed = firstInstall();
    expect(installed.list('node_modules')).toContain('better-sqlite3');
    linkDriver(installed);
  });

  test('two commands and three lines create and find a user, with no configuration', () => {
    expect(installed.list()).toEqual(['node_modules', 'package-lock.json', 'package.json']);
    expect(firstUser(installed)).toBe('Ada');
    expect(installed.list('db')).toContain('development.sqlite3');
  });

  test("the README's commands and its first sample work as they are written", () => {
    const readme = pages.find(({ path }) => path === 'README.md')!;
    const commands = readFileSync(join(repository, readme.path), 'utf8').match(/^npx klein [^#\n]*/gm)!;
    const project = beside(installed, 'commonjs');
    for (const command of commands) project.run('sh', '-c', command);
    project.write('sample.mjs', readme.samples[0].code);
    expect(project.run('node', 'sample.mjs')).toMatch(/name: 'Ada'.*title: 'Sketch'/s);
  });

  test.each(servers)('works from CommonJS on $name', async (server) => {
    await withDatabase(server, (url) => {
      const project = beside(installed, 'commonjs', { DATABASE_URL: url });
      generateAndMigrate(project);
      project.add('commonjs.js');
      expect(project.run('node', 'commonjs.js')).toBe('Ada true');
      expect(project.list()).not.toContain('db');
    });
  });

  test('works from ESM', () => {
    const project = beside(installed, 'module');
    generateAndMigrate(project);
    project.add('esm.js');
    expect(project.run('node', 'esm.js')).toBe('Ada true');
  });

  test.each([
    // Checking the declarations themselves is slow, and the first of these reaches them all.
    { type: 'module', module: 'node16', moduleResolution: 'node16', skipLibCheck: false },
    { type: 'commonjs', module: 'node16', moduleResolution: 'node16', skipLibCheck: true },
    { type: 'module', module: 'esnext', moduleResolution: 'bundler', skipLibCheck: true },
  ] as const)('works from TypeScript, in a $type package under $moduleResolution', ({ type, ...options }) => {
    const project = beside(installed, type);
    compileTypeScript(project, options);
    expect(project.list('migrations')).toEqual([expect.stringMatching(/-create-users\.ts$/)]);
    expect(project.run('node', 'out/typescript.js')).toBe('Ada true');
  });

  test('require and import give one instance, and the same named exports', () => {
    const project = beside(installed, 'module');
    project.add('entries.mjs');
    expect(JSON.parse(project.run('node', 'entries.mjs'))).toEqual({ instances: 1, differences: [] });
  });

  test('klein/testing works on the default instance, from require and import alike', () => {
    const project = beside(installed, 'module');
    generateAndMigrate(project);
    project.add('testing.mjs');
    expect(JSON.parse(project.run('node', 'testing.mjs'))).toEqual({ inside: 3, after: 0, isShared: true });
  });

  test('klein/transfer has the same functions from require and import, and needs no peer for JSON', () => {
    const project = beside(installed, 'module');
    project.add('transfer.mjs');
    expect(JSON.parse(project.run('node', 'transfer.mjs'))).toEqual([{ differences: [] }]);
  });

  test('klein/http and klein/client are the same from require and import, and share their errors', () => {
    const project = beside(installed, 'module');
    project.add('http.mjs');
    expect(JSON.parse(project.run('node', 'http.mjs'))).toEqual({ differences: [], isShared: true });
  });

  test('klein/migrate has the same functions from require and import', () => {
    const project = beside(installed, 'module');
    project.run('node_modules/.bin/klein', 'generate', 'model', 'user');
    project.add('migrate.mjs');
    const expected = { differences: [], failure: 'MIGRATIONS_DIFFER', ran: 1 };
    expect(JSON.parse(project.run('node', 'migrate.mjs'))).toEqual(expected);
  });

  test('klein/stores and klein/rabbitmq are the same from require and import, and name the peer that they lack', () => {
    const project = beside(installed, 'module');
    expect(installed.list('node_modules').filter((name) => /^(redis|amqplib)$/.test(name))).toEqual([]);
    project.add('stores.mjs');
    expect(JSON.parse(project.run('node', 'stores.mjs'))).toEqual({
      differences: [],
      failures: ['redis', 'amqplib', 'amqplib'].map((peer) => expect.stringContaining(`Run: npm install ${peer}`)),
    });
    expect(project.list()).not.toContain('db');
  });

  test("the manual's deploy script migrates, and stops before a dangerous step", () => {
    const [script] = /^#!\/bin\/sh\n[^`]*/m.exec(readFileSync(join(repository, 'docs/deploying.md'), 'utf8'))!;
    const project = beside(installed, 'commonjs', { DATABASE_URL: 'sqlite:live.sqlite3' });
    const klein = (...args: string[]) => project.run('node_modules/.bin/klein', ...args);
    klein('generate', 'model', 'user', 'name');
    expect(project.run('sh', '-c', script)).toContain(': 1 applied');
    klein('generate', 'migration', 'remove-name-from-users');
    const stopped = { status: 1, stdout: expect.not.stringContaining('Migrating') };
    expect(project.attempt('sh', '-c', script)).toEqual({ ...stopped, stderr: expect.stringContaining('drop-column') });
  });

  test("require('klein') loads no driver, no migrator, no CLI and no test helper", () => {
    const loaded = installed.run('node', '-p', "require('klein'), Object.keys(require.cache).join('\\n')").split('\n');
    const unwanted =
      /node_modules\/(pg|mysql2|better-sqlite3|yargs|jiti|amqplib|redis|klein\/dist\/(cli|client|http|migrate|rabbitmq|stores|testing|transfer))\//;
    expect(loaded).toContainEqual(expect.stringContaining('klein/dist/index.js'));
    expect(loaded.filter((path) => unwanted.test(path))).toEqual([]);
  });
});

test('installed beside Immutable 4, it uses that copy, types included', () => {
  const project = install('immutable@4');
  linkDriver(project);
  expect(project.run('npm', 'ls', 'immutable', '--parseable', '--long')).toMatch(/^.*:immutable@4\.[\d.]+$/);
  compileTypeScript(project, { module: 'node16', skipLibCheck: false });
  expect(project.run('node', 'out/typescript.js')).toBe('Ada true');
});

describe('installed with --omit=optional', () => {
  let lean: Folder;
  beforeAll(() => {
    lean = install('--omit=optional');
    lean.run('npx', 'klein', 'generate', 'model', 'user', 'name:string');
  });

  test.each(servers)('the library and the CLI say how to install the driver for $name', async (server) => {
    const driver = { sqlite: 'better-sqlite3', postgres: 'pg', mysql: 'mysql2' }[server.id];
    const advice = `needs the package ${driver}, which did not load. Run: npm install ${driver}`;
    const program = "try { require('klein').connect(process.argv[1]) } catch (error) { console.log(String(error)) }";
    expect(lean.list('node_modules')).not.toContain(driver);

    await withDatabase(server, (url) => {
      expect(lean.run('node', '-e', program, url)).toMatch(new RegExp(`^UsageError: .* ${advice}$`));
      expect(lean.attempt('npx', 'klein', 'db', 'migrate', '--url', url)).toEqual({
        status: 1,
        stdout: '',
        stderr: expect.stringMatching(new RegExp(`^Error: .* ${advice}$`, 'm')),
      });
    });
  });
});
