import { existsSync } from 'node:fs';
import type { Project } from '../support/project';

/** Keeps its state in state.json, and writes each call to calls.log. `more` are members that replace its own. */
export const adapterWith = (more = '') => `
  const fs = require('node:fs');
  const { join } = require('node:path');
  module.exports = (settings, context) => {
    const path = (name) => join(process.cwd(), name);
    const note = (line) => fs.appendFileSync(path('calls.log'), line + '\\n');
    const read = () => (fs.existsSync(path('state.json')) ? JSON.parse(fs.readFileSync(path('state.json'))) : []);
    fs.writeFileSync(path('given.json'), JSON.stringify({ settings, context }));
    let names;
    return {
      handle: { note, settings },
      applied: (name) => (note('applied ' + name), read().includes(name)),
      record: (name) => (note('record ' + name), (names = [...read(), name])),
      remove: (name) => (note('remove ' + name), (names = read().filter((each) => each !== name))),
      commit: () => (note('commit'), fs.writeFileSync(path('state.json'), JSON.stringify(names))),
      rollback: () => note('rollback'),
      close: () => note('close'),
      ${more}
    };
  };`;

export const migration = (up = '', down = '') =>
  `exports.up = async (handle) => { handle.note('up'); ${up} };\nexports.down = async (handle) => { handle.note('down'); ${down} };`;

/** The store "cache" of a project, on that adapter. */
export function journalStore(project: Project, folder = 'migrations/cache') {
  const read = (name: string, absent: string) => (existsSync(project.path(name)) ? project.read(name) : absent);
  const write = (files: Parameters<Project['write']>[0]) =>
    project.write(Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text])));
  return {
    write,
    start(names = ['1-a', '2-b', '3-c'], more = '') {
      write({ 'conf.json': { adapter: './journal.js' }, 'journal.js': adapterWith(more) });
      write(Object.fromEntries(names.map((name) => [`${name}.js`, migration()])));
    },
    state: (): string[] => JSON.parse(read('state.json', '[]')),
    calls: () => read('calls.log', '').split('\n').filter(Boolean),
    given: () => JSON.parse(project.read('given.json')),
  };
}
