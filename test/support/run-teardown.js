const { rmSync } = require('node:fs');

module.exports = () => rmSync(process.env.KLEIN_TEST_RUN, { recursive: true, force: true });
