const { scratchFolder } = require('./scratch');

/** Makes the folder that the suites of one run share. */
module.exports = () => {
  process.env.KLEIN_TEST_RUN = scratchFolder('klein-run-');
};
