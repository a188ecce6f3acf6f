import type { Config } from 'jest';

const common: Config = {
  testEnvironment: 'node',
  roots: ['<rootDir>/src', '<rootDir>/test'],
  // `npm run test:package` runs those.
  testPathIgnorePatterns: ['<rootDir>/test/package/'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/test/tsconfig.json' }] },
};

const config: Config = {
  testTimeout: 60_000,
  maxWorkers: 2,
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
      moduleNameMapper: { '^immutable$': 'immutable4' },
      setupFiles: ['<rootDir>/test/immutable4.setup.js'],
    },
  ],
};

export default config;
