/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';

const moduleNameMapper = { '^typescript$': '<rootDir>/test/support/typescript.js' };

const common: Config = {
  testEnvironment: '<rootDir>/test/support/environment.js',
  roots: ['<rootDir>/src', '<rootDir>/test'],
  // `npm run test:package` and `npm run test:cluster` run those.
  testPathIgnorePatterns: ['<rootDir>/test/package/', '<rootDir>/test/cluster/'],
  moduleNameMapper,
  transform: { '\\.ts$': '<rootDir>/test/support/transform.js' },
};

const config: Config = {
  testTimeout: 60_000,
  // One more than CI has cores, as a worker often waits for a server, a timer or a child process.
  maxWorkers: 3,
  // With nothing left open, a worker that has run the compiler can still need more than the default 500 ms to end.
  workerGracefulExitTimeout: 10_000,
  globalSetup: '<rootDir>/test/support/run-setup.js',
  globalTeardown: '<rootDir>/test/support/run-teardown.js',
  testSequencer: '<rootDir>/test/support/sequencer.js',
  reporters: ['default', '<rootDir>/test/support/summary.js'],
  projects: [
    { ...common, displayName: 'klein', testMatch: ['<rootDir>/test/**/*.test.ts'] },
    {
      // Records lean on Immutable's internals, so the mapper is held to every major version in the peer range.
      ...common,
      displayName: 'immutable 4',
      testMatch: [
        '<rootDir>/test/{record,model,query,relations,write}/*.test.ts',
        '<rootDir>/test/dialect/values.test.ts',
      ],
      moduleNameMapper: { ...moduleNameMapper, '^immutable$': 'immutable4' },
      setupFiles: ['<rootDir>/test/immutable4.setup.js'],
    },
  ],
};

export default config;
