const { rmSync } = require('node:fs');

module.exports = () => rmSync(process.env.KLEIN_PACKAGE_FOLDER, { recursive: true, force: true });
