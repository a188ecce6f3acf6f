/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';

const config: Config = {
  testTimeout: 240_000,
  verbose: true,
  testEnvironment: '<rootDir>/../support/environment.js',
  globalSetup: '<rootDir>/../support/run-setup.js',
  globalTeardown: '<rootDir>/../support/run-teardown.js',
  transform: { '\\.ts$': '<rootDir>/../support/transform.js' },
};

export default config;
