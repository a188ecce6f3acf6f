// Takes measurements in rounds, and sums them up.
const { times } = require('./data');

const shuffled = (values) =>
  values
    .map((value) => [Math.random(), value])
    .sort(([a], [b]) => a - b)
    .map(([, value]) => value);

/**
 * Gives each entrant's mean for each round. A round is short slices of all the entrants in a random order, so that a
 * slow moment of the machine falls on all alike.
 */
async function interleave(entrants, measure, { cell, leastRounds }, slicesOf = () => 1) {
  const rounds = new Map(entrants.map((entrant) => [entrant, []]));
  const slices = entrants.flatMap((entrant) => times(slicesOf(entrant), () => entrant));
  const end = performance.now() + cell;
  for (let round = 0; round < leastRounds || performance.now() < end; round++) {
    for (const means of rounds.values()) means.push(0);
    for (const entrant of shuffled(slices)) rounds.get(entrant)[round] += (await measure(entrant)) / slicesOf(entrant);
  }
  return rounds;
}

/** The median, and half the distance between the quartiles as a share of it. */
function summarize(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const quantile = (share) => {
    const at = share * (sorted.length - 1);
    return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
  };
  const median = quantile(0.5);
  return { median, spread: (quantile(0.75) - quantile(0.25)) / 2 / median };
}

/** Compares each round with the same round of the baseline, in which the machine had the same speed. */
const ratio = (rounds, baseline) => summarize(rounds.map((value, round) => value / baseline[round]));

module.exports = { interleave, summarize, ratio };
