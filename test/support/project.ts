import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { run } from '../../src/cli/run';
import klein from '../../src';
import { sharedBuild } from './build';
import { servers, type Server } from './databases';
import { scratchFolder } from './scratch';

const VARIABLES = ['APP_ROOT', 'NODE_ENV', 'DATABASE_URL', 'TEST_DATABASE_URL', 'NO_COLOR', 'FORCE_COLOR'];

export interface Ran {
  /** `null` if it was killed. */
  code: number | null;
  out: string;
  err: string;
}

type Cleanup = () => unknown;

/** A user's project in a temporary folder, which is the working folder until the test ends. */
export class Project {
  root!: string;
  #cleanups: Cleanup[] = [];
  #migrations = 0;

  open() {
    const [cwd, env] = [process.cwd(), { ...process.env }];
    const root = (this.root = scratchFolder('klein-project-'));
    this.#migrations = 0;
    this.afterwards(() => {
      process.chdir(cwd);
      for (const name of Object.keys(process.env)) delete process.env[name];
      Object.assign(process.env, env);
      fs.rmSync(root, { recursive: true, force: true });
    });
    for (const name of VARIABLES) delete process.env[name];
    process.chdir(root);
    this.write({ 'package.json': {} });
  }

  async close() {
    for (const cleanup of this.#cleanups.splice(0)) await cleanup();
  }

  afterwards(cleanup: Cleanup) {
    this.#cleanups.unshift(cleanup);
  }

  path(name: string) {
    return join(this.root, name);
  }

  /** An object is written as JSON. */
  write(files: Record<string, string | Buffer | object>) {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(this.path(name)), { recursive: true });
      const isText = typeof content === 'string' || Buffer.isBuffer(content);
      fs.writeFileSync(this.path(name), isText ? content : JSON.stringify(content));
    }
  }

  read(name: string) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  remove(name: string) {
    fs.rmSync(this.path(name), { recursive: true });
  }

  /** Every file but package.json, in order. */
  files() {
    return (fs.readdirSync(this.root, { recursive: true }) as string[])
      .filter((name) => name !== 'package.json' && fs.statSync(this.path(name)).isFile())
      .sort();
  }

  /** Writes the next migration from the bodies of its functions, and gives its name. */
  migration(up: string, down = '', { transaction }: { transaction?: boolean } = {}) {
    const name = `${String(++this.#migrations).padStart(3, '0')}-step.js`;
    const config = transaction === undefined ? '' : `exports.config = { transaction: ${transaction} };`;
    this.write({
      [`migrations/${name}`]: `exports.up = async (knex) => { ${up} };\nexports.down = async (knex) => { ${down} };\n${config}`,
    });
    return name;
  }

  /** A migration that makes a table with an id and a name. */
  tableMigration(table: string) {
    return this.migration(
      `await knex.schema.createTable('${table}', (t) => { t.increments(); t.string('name'); });`,
      `await knex.schema.dropTable('${table}');`,
    );
  }

  /** Runs a command line in this process. Text is split at its spaces. */
  async attempt(line: string | string[]): Promise<Ran> {
    const ran = { out: '', err: '' };
    const stream = (name: 'out' | 'err') => ({ write: (text: string) => void (ran[name] += text) });
    const code = await run(argumentsOf(line), { stdout: stream('out'), stderr: stream('err') });
    return { code, ...ran };
  }

  /** Runs a command that must succeed. */
  async klein(line: string | string[]): Promise<Ran> {
    const ran = await this.attempt(line);
    if (ran.code !== 0) throw new Error(`klein ${line} failed: ${ran.err}`);
    return ran;
  }

  async json(line: string | string[]) {
    return JSON.parse((await this.klein([...argumentsOf(line), '--json'])).out);
  }

  /** Runs a command that must fail, and gives its message. */
  async refusal(line: string | string[]): Promise<string> {
    const { code, err } = await this.attempt(line);
    expect(code).toBe(1);
    expect(err).not.toMatch(/^\s+at /m);
    return err;
  }

  /** Runs a generator, and gives the text of each file. */
  async generate(line: string): Promise<string[]> {
    const { files } = await this.json(`generate ${line}`);
    return files.map((path) => this.read(relative(this.root, path)));
  }

  /** Starts Node in the project. The process is killed if it outlives the test. */
  node(args: string[], env: Record<string, string> = {}) {
    const child = spawn(process.execPath, args, { cwd: this.root, env: { ...process.env, ...env } });
    const ran: Ran = { code: null, out: '', err: '' };
    child.stdout.on('data', (text) => (ran.out += text));
    child.stderr.on('data', (text) => (ran.err += text));
    const done = new Promise<Ran>((resolve) => child.on('close', (code) => resolve({ ...ran, code })));
    const kill = () => (child.kill('SIGKILL'), done);
    const printed = (text: string) =>
      new Promise<void>((resolve, reject) => {
        const check = () => ran.out.includes(text) && resolve();
        child.stdout.on('data', check);
        check();
        void done.then(({ out, err }) => reject(new Error(`It ended without printing "${text}": ${out}${err}`)));
      });
    this.afterwards(kill);
    return { child, done, kill, printed };
  }

  /** Makes an empty database for this test, and connects to it. */
  async database(server: Server) {
    const { url, drop } = await server.createDatabase();
    this.afterwards(drop);
    const Klein = klein.create().connect(url);
    this.afterwards(() => Klein.disconnect());
    const { knex } = Klein;
    return {
      url,
      Klein,
      knex,
      has: (table: string) => knex.schema.hasTable(table),
      columns: async (table: string) => Object.keys(await knex(table).columnInfo()).sort(),
      applied: async (table = 'schema_migrations') =>
        (await knex.schema.hasTable(table)) ? knex(table).orderBy('id').pluck('name') : [],
    };
  }
}

function argumentsOf(line: string | string[]) {
  return typeof line === 'string' ? line.split(' ').filter(Boolean) : line;
}

/** Gives each test a new project. */
export function useProject() {
  const project = new Project();
  beforeEach(() => project.open());
  afterEach(() => project.close());
  return project;
}

export type ProjectDatabase = Awaited<ReturnType<Project['database']>> & { server: Server; id: Server['id'] };

/** Declares one suite for each database. Each test has an empty one as its `DATABASE_URL`. */
export function withEachDatabase(project: Project, suite: (db: ProjectDatabase) => void, among = servers) {
  describe.each(among)('$name', (server) => {
    const db = { server, id: server.id } as ProjectDatabase;
    beforeEach(async () => {
      Object.assign(db, await project.database(server));
      process.env.DATABASE_URL = db.url;
    });
    suite(db);
  });
}

/** The compiled package, for a suite of real processes. Other suites use the same files, so change none. */
export function useBuild(project: Project) {
  let folder: string;
  beforeAll(() => {
    folder = sharedBuild();
  });
  const bin = () => join(folder, 'bin/klein.js');
  const nodeCached = (args: string[], env?: Record<string, string>) =>
    project.node(['-r', join(__dirname, 'start-cache.js'), ...args], { ...env, KLEIN_TEST_BUILD: folder });
  return {
    bin,
    start: (line: string, env?: Record<string, string>) => project.node([bin(), ...argumentsOf(line)], env),
    /** As `start`, for a suite with many processes, which then share their compiled code. */
    startCached: (line: string, env?: Record<string, string>) => nodeCached([bin(), ...argumentsOf(line)], env),
    /** As `project.node`, and shares compiled code likewise. */
    nodeCached,
    /** Lets the project's own files import `klein`. */
    install() {
      fs.mkdirSync(project.path('node_modules'));
      fs.symlinkSync(folder, project.path('node_modules/klein'), 'junction');
    },
  };
}
