import { availableParallelism } from 'node:os';

const esmOnly = [
  '@exodus/bytes',
  'chalk',
  'p-limit',
  'yocto-queue',
  'string-width',
  'strip-ansi',
  'ansi-regex',
  'ansi-styles',
  'wrap-ansi',
  'get-east-asian-width',
  'd3-[a-z-]+',
  'internmap',
  'pbf',
  'p-retry',
  'is-network-error',
];

export default {
  roots: ['<rootDir>/test'],
  globalSetup: '<rootDir>/test/support/programs.ts',
  testMatch: ['**/*.test.ts'],
  // These need Kubernetes' programs, and run with `npm run test:cluster`.
  testPathIgnorePatterns: ['<rootDir>/test/cluster/'],
  testEnvironment: '<rootDir>/test/support/environment.cjs',
  setupFiles: ['<rootDir>/test/support/packages.ts'],
  testSequencer: '<rootDir>/test/support/sequencer.cjs',
  // Most tests wait for a server, so more of them run at once than there are cores.
  maxWorkers: availableParallelism() + 1,
  testTimeout: 120_000,
  transform: { '\\.m?[jt]s$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  transformIgnorePatterns: [`/node_modules/(?!.*(${esmOnly.join('|')})/)`],
};
