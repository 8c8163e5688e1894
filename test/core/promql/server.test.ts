import fc from 'fast-check';
import { HOUR } from '../../../src/core/model/time';
import { occurrenceQuery, silenceQuery } from '../../../src/core/promql/alerting';
import { leMatcher } from '../../../src/core/promql/buckets';
import { selects } from '../../../src/core/promql/match';
import { nativeObservations } from '../../../src/core/promql/native';
import { parseQuery, parseTerms } from '../../../src/core/promql/parse';
import { ratioQueries } from '../../../src/core/promql/ratio';
import { formatSelector, oneOf, quote } from '../../../src/core/promql/selector';
import { withWindow } from '../../../src/core/promql/window';
import { AT, counter, gauge, type Server, startPrometheus } from '../../support';
import { queries, texts } from './generators';
import { INDICATORS } from './indicators';

const SAMPLES = { seed: 20260520, numRuns: 100 };
const recent = { from: AT - 3 * HOUR };
const hits = (route: string, code: string, events: number) =>
  counter('hits_total', { job: 'web', instance: 'a', route, code }, { ...recent, events });
const VALUES = ['1', '1.0', '10', '1e+00', 'a.b', 'aXb', 'a|b', '"q"\\', 'é\n'];

let server: Server;
beforeAll(async () => {
  const once = (time: number) => Number(time > AT - 120 && time <= AT - 60);
  server = await startPrometheus([
    hits('/mixed', '200', 95),
    hits('/mixed', '500', 5),
    hits('/clean', '200', 80),
    hits('/broken', '500', 20),
    hits('/idle', '200', 0),
    gauge('health', {}, { ...recent, value: () => 0.9 }),
    gauge('depth', {}, { ...recent, value: (time) => (time > AT - 900 ? 400 : 3) }),
    ...VALUES.map((le) => gauge('odd', { le }, { from: AT - 120, value: () => 1 })),
    gauge('up', { job: 'web', instance: 'a' }, { ...recent, value: () => 1 }),
    counter('stuck_total', { job: 'web', instance: 'a' }, { ...recent, events: once, lazy: true }),
    counter(
      'stuck_total',
      { job: 'web', instance: 'new' },
      { from: AT - 120, events: 0, initial: 7 },
    ),
  ]);
});

async function ask(query = '', time = AT - 1) {
  const body = new URLSearchParams({ query, time: String(time) });
  const reply = await fetch(`${server.url}/api/v1/query`, { method: 'POST', body });
  return reply.json();
}

async function valuesBy(label: string, query?: string, time?: number) {
  const { data, error } = await ask(query, time);
  if (error) throw new Error(`${error}: ${query}`);
  const pairs = data.result.map(({ metric, value }) => [metric[label] ?? '', Number(value[1])]);
  return Object.fromEntries(pairs);
}

test.each([
  ['events', 0.125],
  ['fromGood', 0.125],
  ['ratio', 0.1],
  ['scalarRatio', 0.1],
  ['slices', 2 / 12],
  ['slicedEvents', 1],
  ['slicedRatio', 0.1],
  ['weighted', 0.1875],
  ['journey', 1 - 0.875 * 0.9],
] as const)('the error ratio of %s is %d', async (name, expected) => {
  const indicator = INDICATORS[name];
  const { errorRatio } = ratioQueries({ indicator, groupBy: [] }, HOUR) ?? {};
  expect(await valuesBy('route', errorRatio)).toEqual({ '': expect.closeTo(expected, 9) });
  expect(await valuesBy('route', silenceQuery(indicator, 900))).toEqual({});
});

test.each(['events', 'fromGood', 'rates'] as const)(
  '%s keeps a group without errors and one without successes, but not an idle one',
  async (name) => {
    const found = ratioQueries({ indicator: INDICATORS[name], groupBy: ['route'] }, HOUR);
    expect(await valuesBy('route', found?.errorRatio)).toEqual({
      '/mixed': expect.closeTo(0.05, 9),
      '/clean': 0,
      '/broken': 1,
    });
  },
);

test.each(['events', 'rates', 'ratio', 'scalarRatio', 'slices', 'journey'] as const)(
  'the silence of %s is noticed',
  async (name) => {
    const query = silenceQuery(INDICATORS[name], 900);
    expect(await valuesBy('route', query, AT + 3 * HOUR)).toEqual({ '': 1 });
  },
);

test("a series' first event occurs, but a new target's old ones do not", async () => {
  const query = occurrenceQuery({ metric: 'stuck_total', matchers: [] }, ['instance'], 300);
  expect(await valuesBy('instance', query)).toEqual({ a: 1 });
});

test.each([
  [leMatcher(1), ['1', '1.0', '1e+00']],
  [oneOf('le', ['a.b', '"q"\\', 'é\n']), ['"q"\\', 'a.b', 'é\n']],
  [oneOf('le', ['a|b']), ['a|b']],
  [{ label: 'le', op: '=~', value: '(?i)A.B' } as const, ['a.b', 'aXb', 'a|b']],
])('the server and we agree on what %j selects', async (matcher, expected) => {
  const selector = { metric: 'odd', matchers: [matcher] };
  const ours = VALUES.filter((le) => selects(selector, { __name__: 'odd', le }));
  const theirs = Object.keys(await valuesBy('le', formatSelector(selector)));
  expect([ours.sort(), theirs.sort()]).toEqual([expected, expected]);
});

test('any text is the same string to the server', async () => {
  for (const text of fc.sample(texts, SAMPLES)) {
    expect((await ask(quote(text))).data.result[1]).toBe(text);
  }
});

test('the server accepts what is built around any valid query', async () => {
  const built = fc.sample(queries, SAMPLES).flatMap((text) => {
    const parsed = parseTerms(text);
    if ('problem' in parsed) return [];
    const count = parsed.value;
    const indicator = { kind: 'events', bad: count.terms, total: count.terms } as const;
    return [ratioQueries({ indicator, ...count }, 600)?.errorRatio, silenceQuery(indicator, 600)];
  });
  const native = nativeObservations({ metric: 'wait_seconds', matchers: [] }, ['route'], 0.25);
  expect(built.length).toBeGreaterThan(100);
  for (const query of [...built, withWindow(native.query, 600)]) {
    expect({ query, ...(await ask(query)) }).not.toHaveProperty('errorType', 'bad_data');
  }
});

test.each([
  'rate(hits_total)',
  'sum(hits_total[5m])',
  'hits_total{route=~"(?=a)"}',
  '{route=""}',
  'hits_total{route="\\d"}',
  'hits_total[5m] + 1',
  'sum(1)',
  'scalar(depth) or depth',
  '1 > 2',
  'depth and bool depth',
  'rate(hits_total[5m], 1)',
  'clamp_min(depth)',
  'histogram_quantile(depth, 0.9)',
  'topk(depth)',
  'sum(depth) offset 5m',
  'rate((hits_total)[5m])',
  'depth or 0',
])('like the server, we refuse %s', async (query) => {
  expect(await ask(query)).toHaveProperty('errorType', 'bad_data');
  expect(parseQuery(query)).toHaveProperty('problem');
});

test.each([
  'depth + depth offset 5m',
  '-depth offset 5m',
  '2 * hits_total @ end() offset 1m',
  'sum(rate(hits_total[5m] offset 1h)) / on () group_left sum(depth offset -1m)',
  'depth > depth offset 1m and depth',
  'max_over_time(depth offset 1m [5m:]) + max_over_time(rate(depth[5m])[1h:1m] offset 1m)',
  'depth * scalar(depth) > bool time() - 1',
  'round(depth) + round(depth, 5) + hour() + topk by (route) (3, depth)',
  'label_join(depth, "a", "-", "b", "c", "d") or count_values("v", depth)',
  'quantile_over_time(0.9, depth[5m]) ^ -2',
  'SUM BY (route) (depth) OR ON() vector(1)',
])('like the server, we accept %s', async (query) => {
  expect(await ask(query)).toHaveProperty('status', 'success');
  expect(parseQuery(query)).toHaveProperty('value');
});
