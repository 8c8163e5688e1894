import fc from 'fast-check';
import { RE2JS } from 're2js';
import { leMatcher } from '../../../src/core/promql/buckets';
import { accepts, isValidRegex } from '../../../src/core/promql/match';
import { endpointMatcher } from '../../../src/core/spec/scope';

const RUNS = { seed: 1, numRuns: 2000 };
const textOf = (pieces: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((some) => some.join(''));
const matches = (value: string, text: string) => accepts({ label: 'l', op: '=~', value }, text);

test('a regular expression means what it does in RE2', () => {
  const pieces = [...'a/.*+?|()[]^$-😀', '\\.', '\\d', '[^/]', '[ab]', '(.*/)?', '{2}'];
  const texts = fc.array(textOf([...'aab/.1\n😀'], 4), { minLength: 8 });
  const property = fc.property(textOf(pieces, 5), texts, (pattern, values) => {
    let reference: RE2JS;
    try {
      reference = RE2JS.compile(pattern, RE2JS.DOTALL);
    } catch {
      return !isValidRegex(pattern);
    }
    return values.every((value) => matches(pattern, value) === reference.matches(value));
  });
  fc.assert(property, RUNS);
});

test('our own patterns match, and none can backtrack without end', () => {
  expect(accepts(endpointMatcher('l', ['/api/v*/**', '/**/x']), '/api/v1/a/b')).toBe(true);
  expect([1, 0.25].map((bound) => accepts(leMatcher(bound), '1.0'))).toEqual([true, false]);
  expect(matches('50[^3]|5[^0].', '503')).toBe(false);

  expect(matches('(a+)+b', 'a'.repeat(60))).toBe(false);
  expect(matches('a*a*a*a*a*a*a*a*b', 'a'.repeat(60))).toBe(false);
  expect(matches('.*a.*a.*b', 'a'.repeat(5000))).toBe(false);
});
