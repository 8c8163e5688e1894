// Jest would compile these large packages again for each test file, and run them cold each time.
// No test changes them, so each worker loads them once.
declare const requireOutsideSandbox: NodeJS.Require;

const PACKAGES = [
  'axios',
  'commander',
  'fast-check',
  'luxon',
  'playwright-core',
  're2js',
  'yaml',
  'zod',
];

for (const name of PACKAGES) jest.doMock(name, () => requireOutsideSandbox(name));
