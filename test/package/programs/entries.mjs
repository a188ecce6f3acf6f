import { createRequire } from 'node:module';
import * as main from 'klein';
import * as auto from 'klein/auto';

const require = createRequire(import.meta.url);
const klein = require('klein');
const differences = (module) =>
  [...new Set([...Object.keys(module), ...Object.keys(klein)])].filter((name) => module[name] !== klein[name]);

console.log(
  JSON.stringify({
    instances: new Set([klein, require('klein/auto'), main.default, auto.default]).size,
    differences: [...differences(main), ...differences(auto)],
  }),
);
