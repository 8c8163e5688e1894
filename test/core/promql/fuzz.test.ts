import fc from 'fast-check';
import { leMatcher } from '../../../src/core/promql/buckets';
import { accepts } from '../../../src/core/promql/match';
import { parseQuery, parseSelector, parseTerms } from '../../../src/core/promql/parse';
import { asGrowth, overWindow } from '../../../src/core/promql/rewrite';
import { formatSelector, oneOf } from '../../../src/core/promql/selector';
import { withWindow } from '../../../src/core/promql/window';
import { queries, texts } from './generators';

const RUNS = { seed: 20260520, numRuns: 300 };

const TOKENS = `sum rate by a ( ) [ ] { } {{window}} 5m : " ' \` \\ # \n , = =~ / - or 0 offset @ é`;
const soup = fc.array(fc.constantFrom(...TOKENS.split(' '), ' ')).map((parts) => parts.join(''));
const damaged = fc.tuple(queries, fc.nat(), fc.nat(3), soup).map(([query, at, cut, insert]) => {
  const start = at % query.length;
  return query.slice(0, start) + insert.slice(0, 3) + query.slice(start + cut);
});

test('any text gives a value, or a problem that points into it', () => {
  const property = fc.property(fc.oneof(texts, soup, damaged), (text) => {
    for (const result of [parseQuery(text), parseSelector(text), parseTerms(text)]) {
      if (!('problem' in result)) continue;
      expect(result.problem.message).not.toBe('');
      expect(result.problem.offset).toBeGreaterThanOrEqual(0);
      expect(result.problem.offset).toBeLessThanOrEqual(text.length);
    }
  });
  fc.assert(property, RUNS);
});

test('a selector of any names and values is read back as it was', () => {
  const name = texts.filter((text) => text !== '' && text !== '__name__');
  const matcher = fc.record({ label: name, op: fc.constantFrom('=', '!='), value: texts });
  const selectors = fc.record({ metric: name, matchers: fc.array(matcher, { maxLength: 3 }) });
  const property = fc.property(selectors, (selector) => {
    expect(parseSelector(withWindow(formatSelector(selector), 60))).toEqual({ value: selector });
  });
  fc.assert(property, RUNS);
});

test('a list of values matches those values and no other', () => {
  const property = fc.property(fc.array(texts, { minLength: 1 }), texts, (values, other) => {
    const matcher = oneOf('label', values);
    expect(values.filter((value) => !accepts(matcher, value))).toEqual([]);
    expect(accepts(matcher, other)).toBe(values.includes(other));
  });
  fc.assert(property, RUNS);
});

test('a bucket bound matches each of its spellings and no other number', () => {
  const bounds = fc
    .tuple(fc.integer({ min: 1, max: 999 }), fc.integer({ min: -9, max: 9 }))
    .map(([digits, power]) => Number(`${digits}e${power}`));
  const spellings = (bound: number) => [
    String(bound),
    bound.toExponential().replace(/e([+-])/, 'e$10'),
    bound.toExponential(3).toUpperCase().replace('+', ''),
    ...(Number.isInteger(bound) ? [bound.toFixed(1)] : []),
  ];
  const property = fc.property(bounds, bounds, (bound, any) => {
    for (const other of [bound, any, bound * 10, bound / 10]) {
      for (const spelling of spellings(other)) {
        expect(accepts(leMatcher(bound), spelling)).toBe(Number(spelling) === bound);
      }
    }
  });
  fc.assert(property, { ...RUNS, numRuns: 100 });
});

test('a valid query stays valid when it is rewritten', () => {
  const property = fc.property(queries, (text) => {
    const parsed = parseQuery(text);
    if ('problem' in parsed) throw new Error(parsed.problem.message);
    const query = parsed.value;
    for (const rewritten of [withWindow(text, 60), overWindow(query), asGrowth(query) ?? text]) {
      expect(parseQuery(rewritten)).toHaveProperty('value');
    }
  });
  fc.assert(property, RUNS);
});
