import { parseQuery, parseSelector, parseTerms, selectorsIn } from '../../../src/core/promql/parse';
import { formatSelector } from '../../../src/core/promql/selector';
import { hasWindow, tidyQuery, withWindow } from '../../../src/core/promql/window';

function summary(text: string) {
  const parsed = parseTerms(text);
  if ('problem' in parsed) throw new Error(parsed.problem.message);
  const terms = parsed.value.terms.map((term) =>
    term.kind === 'counter'
      ? `${term.weight} ${formatSelector(term.selector)}`
      : `${term.perSecond ? 'per second' : 'count'}: ${term.query}`,
  );
  return { terms, groupBy: parsed.value.groupBy };
}

describe('selectors', () => {
  test.each([
    ['hits_total', 'hits_total'],
    [` hits_total { job = 'a' , code =~ "5..", } # why`, 'hits_total{job="a",code=~"5.."}'],
    ['{__name__="hits_total",a!="b"}', 'hits_total{a!="b"}'],
    ['{"http.hits", "k8s.pod"!~`a\\d`}', '{__name__="http.hits","k8s.pod"!~"a\\\\d"}'],
    ['hits{a="\\xc3\\xa9\\u00e9\\303\\251\\n"}', 'hits{a="ééé\\n"}'],
    ['hits{a="\u009b\u202e"}', 'hits{a="\\u009b\\u202e"}'],
    [
      ' http.server.größe {a="http.server.größe"}',
      '{__name__="http.server.größe",a="http.server.größe"}',
    ],
    ['{__name__="inf"}', '{__name__="inf"}'],
  ])('%j is %s', (text, formatted) => {
    const parsed = parseSelector(text);
    expect(formatSelector(parsed.value)).toBe(formatted);
  });

  test.each([
    ['rate(hits[5m])', 'expected a selector'],
    ['{job="a"}', 'needs a metric name'],
    ['hits{a=~"(?<=x)y"}', 'not a valid RE2'],
    ['hits{__name__="misses"}', 'names its metric twice'],
  ])('%s is refused', (text, message) => {
    expect(parseSelector(text)).toMatchObject({
      problem: { message: expect.stringContaining(message) },
    });
  });

  test('are found once each in a query', () => {
    const found = selectorsIn('rate(a{x="1"}[{{window}}]) / (b + a{x="1"}) or {job="j"}');
    expect(found.map(formatSelector)).toEqual(['a{x="1"}', 'b']);
  });
});

describe('a mistake in a query is named and placed', () => {
  test.each([
    ['', 'the query is empty', ''],
    ['sum(rate(a[5m])', 'the query ends too early', ''],
    ['sum(rat(a[5m]))', 'rat is not a PromQL function', 'rat(a[5m]))'],
    ['a{job=api}', 'a label value needs quotes', 'api}'],
    ['a{path=~"\\d+"}', '\\d is no escape', '"\\d+"}'],
    ['1 + rate(a)', 'rate needs a range', 'rate(a)'],
    ['sum(a[5m])', 'sum takes an instant vector', 'sum(a[5m])'],
    ['a[{{window}}]', 'must give an instant vector, not a range', 'a[{{window}}]'],
    ['rate(sum(a)[5m])', 'a subquery needs a colon', 'sum(a)[5m])'],
    ['rate(a[{{window}}]) + {job=""}', 'a selector needs a metric name', '{job=""}'],
    ['rate(a[{{.window}}])', 'unexpected {{.window}}', '{{.window}}])'],
  ])('%j', (text, message, rest) => {
    const problem = parseQuery(text).problem;
    expect(problem?.message).toContain(message);
    expect(text.slice(problem?.offset)).toBe(rest);
  });

  test('size and depth have limits', () => {
    expect(parseQuery('a+'.repeat(60_000) + 'a').problem.message).toContain('longer than');
    expect(parseQuery(`${'('.repeat(250)}a${')'.repeat(250)}`).problem.message).toContain('nests');
  });
});

describe('event counts', () => {
  const [a, b] = ['sum(rate(a[{{window}}]))', 'sum(rate(b[{{window}}]))'];

  test.each([
    ['a{x="1"}', ['1 a{x="1"}'], []],
    [a, ['1 a'], []],
    ['sum(increase(a[{{ window }}])) by (x, y)', ['1 a'], ['x', 'y']],
    [`(${a} - ${b}) / 2`, ['0.5 a', '-0.5 b'], []],
    [`3 * ${a} + (${b} or vector(0))`, ['3 a', '1 b'], []],
    [`${a} OR on() vector(0)`, ['1 a'], []],
    [`${a} or 0 * ${b}`, ['1 a'], []],
    [`(${a} > 0) or vector(1)`, ['1 a'], []],
    [`${a} or vector(1)`, ['1 a'], []],
  ])('%s is counted exactly', (text, terms, groupBy) => {
    expect(summary(text)).toEqual({ terms, groupBy });
  });

  test.each([
    ['rate(a[{{window}}])', 'per second'],
    ['sum without (x) (increase(a[{{window}}]))', 'count'],
    ['sum(increase(a[{{window}}] offset 1h))', 'count'],
    ['sum(irate(a[{{window}}]))', 'per second'],
    ['sum(rate(a[{{window}}:1m]))', 'per second'],
    [`${a} * ${b}`, 'per second'],
    [`${a} > 5`, 'per second'],
    [`${a} + sum by (x) (rate(b[{{window}}]))`, 'per second'],
    [`${a} + sum(rate(b[5m]))`, 'per second'],
    ['sum_over_time(count(a < 1)[{{window}}:])', 'count'],
  ])('%s is run as written', (text, unit) => {
    expect(summary(text).terms).toEqual([`${unit}: ${text}`]);
  });

  test('a query without the window is refused', () => {
    expect(parseTerms('sum(rate(a[5m]))')).toHaveProperty('problem');
  });
});

test('the window placeholder, comments and blanks are text inside a string', () => {
  const query = 'sum( # all\n  rate(a{x="{{window}}  # 1"}[{{ window }}])\n)';
  expect(tidyQuery(query)).toBe('sum( rate(a{x="{{window}}  # 1"}[{{window}}]) )');
  expect(withWindow(query, 5400)).toBe('sum( rate(a{x="{{window}}  # 1"}[90m]) )');
  expect(hasWindow('a{x="{{window}}"}')).toBe(false);
});
