// Preloaded by the processes of one build, which spend most of their time finding and compiling the same 900 modules.
// Each keeps what it found and compiled for the next, and still evaluates every module for itself.
const fs = require('node:fs');
const Module = require('node:module');
const { dirname, join, sep } = require('node:path');
const v8 = require('node:v8');
const { Script } = require('node:vm');

const build = process.env.KLEIN_TEST_BUILD;
const file = join(build, 'start-cache');
const { paths, code } = fs.existsSync(file)
  ? v8.deserialize(fs.readFileSync(file))
  : { paths: new Map(), code: new Map() };
const compiled = new Map();

/** A project's own files change from test to test, so Node loads those. */
const folders = [build, fs.realpathSync(join(build, 'node_modules'))];
const isFixed = (path) => folders.some((folder) => path?.startsWith(folder + sep));

const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, parent, isMain, options) {
  if (options || !isFixed(parent?.filename)) return resolve.call(this, request, parent, isMain, options);
  const key = `${parent.path}\n${request}`;
  const path = paths.get(key) ?? resolve.call(this, request, parent, isMain);
  if (isFixed(path)) paths.set(key, path);
  return path;
};

const compile = Module.prototype._compile;
Module.prototype._compile = function (source, filename, ...rest) {
  // A script has no `import()` of its own.
  if (!isFixed(filename) || /^#!|\bimport\(|^(import|export) /m.test(source)) {
    return compile.call(this, source, filename, ...rest);
  }
  const script = new Script(Module.wrap(`${source}\n`), { filename, cachedData: code.get(filename) });
  if (script.cachedDataRejected !== false) compiled.set(filename, script);
  const require = Object.assign((name) => this.require(name), {
    resolve: (name, options) => Module._resolveFilename(name, this, false, options),
    main: process.mainModule,
    cache: Module._cache,
    extensions: Module._extensions,
  });
  return script.runInThisContext().call(this.exports, this.exports, require, this, filename, dirname(filename));
};

function save() {
  if (compiled.size === 0) return;
  for (const [filename, script] of compiled) code.set(filename, script.createCachedData());
  fs.writeFileSync(`${file}.${process.pid}`, v8.serialize({ paths, code }));
  fs.renameSync(`${file}.${process.pid}`, file);
}

process.on('exit', save);
// A process that kills itself has no exit event.
const { kill } = process;
process.kill = (pid, signal) => (pid === process.pid && save(), kill.call(process, pid, signal));
