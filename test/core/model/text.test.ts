import { closest } from '../../../src/core/model/text';

test.each([
  ['jbo', 'job'],
  ['cod', 'code'],
  ['handlre', 'handler'],
  ['pod', undefined],
])('%s is taken for a slip for %s', (word, meant) => {
  expect(closest(word, ['job', 'code', 'handler'])).toBe(meant);
});
