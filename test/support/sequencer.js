const { default: Sequencer } = require('@jest/test-sequencer');

/** The starts of paths in test/. */
const SLOWEST = [
  'archive/',
  'cli/processes',
  'docs/samples',
  'migrate/generated',
  'model/stream',
  'proof/faults',
  'proof/transfers',
  'rabbitmq/restart',
  'search/vectors',
  'types/generated',
];

const isSlow = ({ path }) => SLOWEST.some((start) => path.replaceAll('\\', '/').includes(`/test/${start}`));

/** Starts the slowest suites first, so that the workers end together. With no cache, jest goes by file size alone. */
module.exports = class SlowestFirst extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => isSlow(b) - isSlow(a));
  }
};
