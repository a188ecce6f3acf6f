// Checks that contenders agree, then times them in turns.
const { isDeepStrictEqual } = require('node:util');
const { interleave } = require('./rounds');
const { WORKS } = require('./works');

/** In milliseconds: each contender's warm-up, one slice of a small work, and all the rounds of a cell. */
const PACES = {
  full: { warmUp: 300, longestWarmUp: 4000, slice: 10, cell: 6000, leastRounds: 9 },
  quick: { warmUp: 300, longestWarmUp: 2000, slice: 10, cell: 2000, leastRounds: 3 },
};

/** The slices in one round of a contender. The median of single slices would leave out most garbage collections. */
const SLICES = 5;

/** V8 optimises a function after so many calls, not after so much time. */
const WARM_CALLS = 5000;

async function timeSlice(runner, work, turns) {
  await work.beforeCall?.(runner.database);
  return runner.ask('time', turns);
}

/** Gives the runners that can do the work, once those on the same database have given the same values. */
async function check(runners, id, storage) {
  const work = WORKS[id];
  const able = [];
  const expected = new Map();
  for (const runner of runners) {
    const { database } = runner;
    await (work.beforeCheck ?? work.beforeCall)?.(database);
    if (!(await runner.ask('start', id, storage))) continue;
    able.push(runner);
    if (!runners.some((other) => other !== runner && other.database === database)) {
      await runner.ask('time', 1);
      continue;
    }
    const result = await runner.ask('check');
    if (!expected.has(database)) expected.set(database, { name: runner.name, result });
    const first = expected.get(database);
    if (result.count === 0 || !isDeepStrictEqual(result, first.result)) {
      const both = [first.result, result].map((each) => JSON.stringify(each)).join('\n');
      throw new Error(`${first.name} and ${runner.name} disagree about ${id} on ${database.place.id}:\n${both}`);
    }
  }
  return able;
}

/** Runs the work until it is warm, and gives the number of calls that fill one slice. */
async function warmUp(runner, work, pace) {
  // Such a call is a slice by itself, and is warm after its first thousands of rows.
  if (work.beforeCall || runner.database.place.scale > 1) return 1;
  const least = (work.callers ?? 0) * 10 || 1;
  const start = performance.now();
  let [turns, calls, fastest] = [least, 0, Infinity];
  const isCold = () => !work.large && calls < WARM_CALLS;
  do {
    calls += turns;
    // By the last slice alone, one stall would leave this runner with slices too short to warm the caches.
    fastest = Math.min(fastest, await timeSlice(runner, work, turns));
    turns = Math.max(least, Math.round(pace.slice / fastest));
  } while (performance.now() - start < (isCold() ? pace.longestWarmUp : pace.warmUp));
  return turns;
}

/** Gives the milliseconds of one call in each round, for each runner that can do the work. */
async function timeWork(runners, id, { pace, storage }, slicesOf = () => WORKS[id].slices ?? SLICES) {
  const work = WORKS[id];
  const turns = new Map();
  for (const runner of await check(runners, id, storage)) turns.set(runner, await warmUp(runner, work, pace));
  return interleave([...turns.keys()], (runner) => timeSlice(runner, work, turns.get(runner)), pace, slicesOf);
}

/** Gives the bytes of one record, for each runner. */
function weigh(runners) {
  return interleave(runners, (runner) => runner.ask('memory'), { cell: 0, leastRounds: 1 });
}

/** Gives a profile of one runner at one work, and the milliseconds of a call meanwhile. */
async function profileWork(runner, id, { pace, storage }) {
  const work = WORKS[id];
  if ((await check([runner], id, storage)).length === 0) throw new Error(`${runner.name} has no ${id}.`);
  const turns = await warmUp(runner, work, { ...pace, warmUp: 1000, longestWarmUp: 3000, slice: 250 });
  await runner.ask('startProfile');
  const times = await interleave([runner], () => timeSlice(runner, work, turns), pace);
  return { profile: await runner.ask('stopProfile'), times: times.get(runner) };
}

module.exports = { PACES, timeWork, weigh, profileWork };
