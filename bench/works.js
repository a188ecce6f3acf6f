const { EDITS, POSTS, post, slugOf, times } = require('./data');

/** Visits every post before it repeats one, and no two neighbours in a row. */
const scattered = (turn) => ((turn * 7919) % POSTS) + 1;

const find = {
  title: '`find(id)`',
  gives: 'post',
  start: (calls) => (turn) => calls.find(scattered(turn)),
};

const save = {
  title: 'change one field and `save`',
  gives: 'post',
  writes: true,
  beforeCheck: (database) => database.resetEdits(),
  async start(calls) {
    const loaded = [...(await calls.edits())];
    // No row is loaded with a negative count, so each turn is a change.
    let changes = 0;
    return (turn) => calls.save(loaded[turn % EDITS], -++changes);
  },
};

const rows = { title: '10,000 rows', gives: 'posts', large: true, start: (calls) => calls.rows };

/**
 * What is timed, in the order in which it runs. On Node 20 an AsyncLocalStorage slows its whole process from its first
 * use, and Klein's is first used by a transaction. So the writes come after the reads, and `storage` works come last.
 *
 * `start` gives the call to time, or nothing where a contender has none. `gives` names its reader in reading.js.
 * `slices` is the number of calls in a round, for a call that is long enough to collect its own garbage.
 * `targets` are the most that Klein may take, as a multiple of the driver's time.
 */
const WORKS = {
  find: { ...find, targets: { postgres: 0.7, mysql: 1, sqlite: 3 } },
  first: {
    title: '`where({ slug }).first()`',
    gives: 'post',
    targets: { postgres: 0.7, mysql: 1, sqlite: 3 },
    start(calls) {
      const slugs = times(POSTS, slugOf);
      return (turn) => calls.first(slugs[scattered(turn) - 1]);
    },
  },
  concurrent: { ...find, title: '`find(id)`, 32 callers at once', callers: 32 },
  rows: { ...rows, targets: { postgres: 0.9, mysql: 1, sqlite: 0.9 } },
  json: {
    ...rows,
    title: '10,000 rows and their `json()`',
    givesObjects: true,
    start: (calls) => calls.json ?? calls.rows,
  },
  include: {
    title: '1,000 parents with 10,000 children',
    gives: 'authors',
    large: true,
    targets: { postgres: 1, mysql: 1, sqlite: 1 },
    start: (calls) => calls.include,
  },
  save: { ...save, targets: { postgres: 1, mysql: 1.2, sqlite: 3 } },
  create: {
    title: '`create` of 10,000 rows',
    gives: 'posts',
    large: true,
    writes: true,
    targets: { postgres: 1.1, mysql: 1.2, sqlite: 1.3 },
    slices: 1,
    beforeCall: (database) => database.emptyDrafts(),
    start(calls, scale) {
      const fields = times(POSTS * scale, post);
      return calls.create && (() => calls.create(fields));
    },
  },
  'als-find': { ...find, title: '`find(id)`, AsyncLocalStorage on', storage: true },
  'als-save': { ...save, title: '`save`, AsyncLocalStorage on', storage: true },
};

module.exports = { WORKS };
