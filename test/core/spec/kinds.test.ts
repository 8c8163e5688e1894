import { defaultsSchema } from '../../../src/core/spec/defaults';
import { parse, problemOf, sloOf, slosOf, specText, termsText, weightIn } from './support';

const fromSource = (source, more = {}) => ({ source, success_definition: undefined, ...more });
const defined = (success_definition, more = {}) => ({ success_definition, ...more });

describe('good, bad and total', () => {
  test.each([
    [{ good: 'g', total: 't' }, ['t', '-1 * g'], ['t']],
    [{ bad: 'b', total: 't' }, ['b'], ['t']],
    [{ good: 'g', bad: 'b' }, ['b'], ['g', 'b']],
  ])('%j', (source, bad, total) => {
    const { indicator } = sloOf(fromSource(source));
    expect([termsText(indicator.bad), termsText(indicator.total)]).toEqual([bad, total]);
  });

  test('a plain sum of increases is counted exactly, within the scope and by its groups', () => {
    const [bad, total] = ['b', 't'].map((name) => `sum by (zone) (increase(${name}[{{window}}]))`);
    const slo = sloOf(fromSource({ bad, total }, { scope: { envs: 'prod' } }));
    expect([termsText(slo.indicator.bad), slo.groupBy]).toEqual([['b{env="prod"}'], ['zone']]);
  });

  const own = 'sum(sum_over_time(failed[{{window}}]))';
  test.each([
    [fromSource({ good: 'g' }), /alone gives no ratio/],
    [fromSource({ good: 'a{x="1",y="2"}', total: 'a{y="2", x="1"}' }), /count the same events/],
    [fromSource({ bad: 'sum(increase(b[5m]))', total: 't' }), /\{\{window\}\}/],
    [fromSource({ bad: 'b', total: 't', metric: 'm' }), /two ways to measure/],
    [fromSource({ bad: own, total: 't' }, { scope: { envs: 'prod' } }), /cannot narrow/],
    [fromSource({ bad: own, total: 't' }, { group_by: 'zone' }), /does not keep/],
    [fromSource({ success_ratio: 0.999 }), /reads no metric/],
    [fromSource({ metric: 'm' }), /nothing says which events are good/],
  ])('%j is refused', (keys, expected) => {
    expect(problemOf(keys)).toMatchObject({
      level: 'error',
      message: expect.stringMatching(expected),
    });
  });

  test('keys that then change nothing get a warning', () => {
    const { slos, diagnostics } = parse({ source: { good: 'g', bad: 'b', total: 't' } });
    expect(slos).toHaveLength(1);
    expect(diagnostics).toMatchObject(Array(2).fill({ level: 'warning', code: 'unused_key' }));
  });
});

test.each([
  [{ success_ratio: 'ok_ratio' }, 'good', 'avg_over_time(ok_ratio[{{window}}])'],
  [{ error_ratio: 'scalar(a)' }, 'bad', 'avg_over_time((vector(scalar(a)))[{{window}}:1m])'],
  [{ error_ratio: 'a / b # why' }, 'bad', 'avg_over_time((a / b)[{{window}}:1m])'],
  [{ error_ratio: 'avg_over_time(r[{{ window }}])' }, 'bad', 'avg_over_time(r[{{window}}])'],
])('the ready ratio %j covers its whole window', (source, of, query) => {
  expect(sloOf(fromSource(source)).indicator).toEqual({ kind: 'ratio', of, query });
});

describe('latency and Apdex', () => {
  const BOUNDS = ['0.25', '0.5', '1.0', '2', '4', '5', '10', '20', '+Inf'];

  /** What one request adds to bad and to total, through every series that it moves. */
  function counted({ indicator }, seconds, labels = {}) {
    const name = 'http_request_duration_seconds';
    const buckets = BOUNDS.filter((le) => le === '+Inf' || seconds <= Number(le));
    const moved = [
      { __name__: `${name}_count` },
      ...buckets.map((le) => ({ __name__: `${name}_bucket`, le })),
    ];
    return [indicator.bad, indicator.total].map((terms) =>
      moved.reduce((sum, series) => sum + weightIn(terms, { ...series, ...labels }), 0),
    );
  }

  test('the first matching endpoint sets the threshold', () => {
    const endpoints = { '/api/search': 'Low', '/api/**': '1 s' };
    const slo = sloOf(defined({ latency: { urgency: 'high', endpoints } }));
    const slow = (handler) =>
      [0.2, 0.9, 3, 8].map((seconds) => counted(slo, seconds, { handler })[0]);
    expect(['/api/search', '/api/cart', '/home'].map(slow)).toEqual([
      [0, 0, 0, 1],
      [0, 0, 1, 1],
      [0, 1, 1, 1],
    ]);
    expect(slo.indicator.buckets.map(({ bound }) => bound)).toEqual([5, 1, 0.25]);
  });

  test('a tolerable request is half bad', () => {
    const badness = (apdex) =>
      [0.5, 1.5, 3].map((seconds) => counted(sloOf(defined({ apdex })), seconds)[0]);
    expect(badness({ threshold: '500ms' })).toEqual([0, 0.5, 1]);
    expect(badness({ threshold: '500ms', tolerating: '1s' })).toEqual([0, 1, 1]);
  });

  test('failed requests can be left out, or be bad once', () => {
    const leftOut = sloOf(defined({ latency: { threshold: '1s', exclude_statuses: '5xx' } }));
    const both = sloOf(defined({ latency: { threshold: '1s' }, http_status: { error: '5xx' } }));
    expect(counted(leftOut, 3, { status_code: '503' })).toEqual([0, 0]);
    for (const seconds of [0.1, 3])
      expect(counted(both, seconds, { status_code: '503' })).toEqual([1, 1]);
    expect(counted(both, 0.1, { status_code: '200' })).toEqual([0, 1]);
  });

  test.each([
    ['rpc_seconds_bucket', undefined, 'rpc_seconds_bucket', 0.3],
    [
      'istio_request_duration_milliseconds',
      undefined,
      'istio_request_duration_milliseconds_bucket',
      300,
    ],
    ['rq_time', 'Microseconds', 'rq_time_bucket', 300_000],
  ])('the bound in %s', (metric, unit, bucket, bound) => {
    const slo = sloOf(defined({ latency: { threshold: '300ms', unit } }, { source: { metric } }));
    expect(slo.indicator.buckets).toMatchObject([{ bucket: { metric: bucket }, bound }]);
  });

  test.each([
    [{ latency: {} }, /needed here: threshold, urgency/],
    [{ latency: { threshold: '1s', urgency: 'low' } }, /exclude each other/],
    [{ latency: { threshold: 300 } }, /has no unit/],
    [{ latency: { urgency: 'urgent' } }, /not one of/],
    [{ latency: { urgency: 'low', endpoints: { '/a': 'hihg' } } }, /not an urgency/],
    [{ apdex: { threshold: '2s', tolerating: '1s' } }, /must be above/],
    [{ apdex: { threshold: '2s' }, latency: { threshold: '2s' } }, /two ways to measure/],
  ])('%j is refused', (definition, expected) => {
    expect(problemOf(defined(definition)).message).toMatch(expected);
  });
});

describe('time slices', () => {
  test.each([
    ['< 100', 'depth', { op: '<', value: 100 }],
    ['>=99,5 %', 'ratio', { op: '>=', value: 0.995 }],
    ['= 1', 'up', { op: '==', value: 1 }],
    ['> -1.5', 'drift', { op: '>', value: -1.5 }],
    ['≤ 300ms', 'max(lag_seconds)', { op: '<=', value: 0.3 }],
    ['< 2.5s', 'max(lag_milliseconds)', { op: '<', value: 2500 }],
  ])('%s', (good_when, query, goodWhen) => {
    const { indicator } = sloOf(defined({ time_slices: { query, good_when } }));
    expect(indicator).toEqual({ kind: 'time_slices', query, every: 300, goodWhen });
  });

  test.each([
    [
      { percentile: 'p99.9' },
      'histogram_quantile(0.999, sum by (le, page) (rate(m_bucket[{{window}}]))) >= 0',
    ],
    [
      { percentile: 0.75, native: true },
      'histogram_quantile(0.75, sum by (page) (rate(m[{{window}}]))) >= 0',
    ],
    [{ throughput: 'per minute' }, '60 * sum by (page) (rate(m[{{window}}]))'],
  ])('%j writes its own query', (keys, query) => {
    const more = { source: { metric: 'm' }, group_by: 'page' };
    expect(
      sloOf(defined({ time_slices: { ...keys, good_when: '< 1' } }, more)).indicator.query,
    ).toBe(query);
  });

  test('a bare number is no comparison', () => {
    expect(problemOf(defined({ time_slices: { query: 'up', good_when: 1 } })).fix).toContain(
      '"== 1"',
    );
  });
});

describe('covered experiences', () => {
  const definition = `covered_experience_id: place_order
description: Orders
feature_category: orders
urgency: sync_fast
`;

  test("give two results, at the config's target", () => {
    const slos = slosOf(definition, defaultsSchema.parse({ target: { success_rate: 99.5 } }));
    expect(
      slos.map(({ id, target, indicator }) => [id, target, ...termsText(indicator.bad)]),
    ).toEqual([
      [
        'place-order',
        0.995,
        'gitlab_covered_experience_total{covered_experience_id="place_order",error!="false"}',
      ],
      [
        'place-order-apdex',
        0.995,
        'gitlab_covered_experience_apdex_total{covered_experience_id="place_order",success!="true"}',
      ],
    ]);
    expect(slos[1].labels).toEqual({ feature_category: 'orders', urgency: 'sync_fast' });
  });

  test('can have a target for each', () => {
    const slos = slosOf(`${definition}target: { success_rate: 99.9%, apdex: 95% }`);
    expect(slos.map(({ target }) => target)).toEqual([0.999, 0.95]);
  });

  test('need a target from somewhere', () => {
    expect(problemOf(definition).fix).toContain('defaults.target');
  });
});

describe('composites', () => {
  const composite = (name, definition) => specText({ name, ...defined(definition) });
  const file = (...documents) => documents.join('---\n');

  test('find members that come later, and other composites', () => {
    const [outer, inner, shop] = slosOf(
      file(
        composite('outer', { weighted: [{ slo: 'inner', weight: 3 }, 'shop'] }),
        composite('inner', { journey: 'shop' }),
        specText(),
      ),
    );
    const members = [
      { slo: inner, weight: 3 },
      { slo: shop, weight: 1 },
    ];
    expect(outer.indicator).toEqual({ kind: 'composite', method: 'weighted', members });
  });

  test('an unknown member gets a suggestion', () => {
    const problem = problemOf(file(specText(), composite('all', { journey: ['shop', 'shpo'] })));
    expect(problem).toMatchObject({
      code: 'unknown_slo',
      marked: 'shpo',
      fix: 'Did you mean "shop"?',
    });
  });

  test("a member's own error is not echoed", () => {
    expect(
      problemOf(file(specText({ target: 100 }), composite('all', { journey: 'shop' }))).code,
    ).toBe('invalid_target');
  });

  test.each([
    { alerting: { immediate_alerts: { condition: 'Stuck', metric: 'stuck_total' } } },
    { budget_split: { name: 'all', share: '100%' } },
    { semantic_validation: { checks: { metric: 'wrong_total' } } },
    { group_by: 'zone' },
    { scope: { zones: 'a' } },
  ])('%j belongs on the members', (keys) => {
    const all = specText({ name: 'all', ...defined({ journey: 'shop' }, keys) });
    expect(problemOf(file(specText(), all)).code).toBe('conflict');
  });

  test('a loop is named', () => {
    const problem = problemOf(
      file(composite('a', { journey: 'b' }), composite('b', { journey: 'a' })),
    );
    expect(problem.message).toContain('a → b → a');
  });

  test('members that double at each level are refused', () => {
    const levels = Array.from({ length: 40 }, (_, i) =>
      composite(`l${i + 1}`, { journey: [`l${i}`, `l${i}`] }),
    );
    expect(problemOf(file(specText({ name: 'l0' }), ...levels)).code).toBe('limit_exceeded');
  });
});

describe('budget split', () => {
  const split = (...budget_split) => ({
    budget_split,
    semantic_validation: { checks: { metric: 'wrong_total' } },
  });

  test('each bad event falls in one category', () => {
    const { categories } = sloOf(
      split(
        { name: 'server', share: '60%', http_status: '5xx' },
        { name: 'timeouts', share: 30, http_status: 504 },
        { name: 'rest', share: '10%' },
      ),
    );
    const requests = (status_code) => ({ __name__: 'http_requests_total', status_code });
    const series = [requests('500'), requests('504'), { __name__: 'wrong_total' }, requests('200')];
    expect(series.map((labels) => categories.map(({ bad }) => weightIn(bad, labels)))).toEqual([
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
      [0, 0, 0],
    ]);
    expect(categories.map(({ share }) => share)).toEqual([0.6, 0.3, 0.1]);
  });

  const half = (name, keys) => ({ name, share: '50%', ...keys });
  test.each([
    [[half('a')], /add up to 50%/],
    [[half('a'), half('b')], /all the remaining errors/],
    [[half('a', { http_status: 500 }), half('b', { http_status: [500] })], /the status 500/],
  ])('%j is refused', (categories, expected) => {
    expect(problemOf(split(...categories)).message).toMatch(expected);
  });
});
