import usual from '../../jest.config.mjs';

export default {
  ...usual,
  rootDir: '../..',
  roots: ['<rootDir>/test/cluster'],
  testPathIgnorePatterns: [],
};
