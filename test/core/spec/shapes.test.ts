import fc from 'fast-check';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { defaultsSchema } from '../../../src/core/spec/defaults';
import { parse, problemOf, sloOf, slosOf, termsText, verdict } from './support';

const withStatuses = (http_status) => sloOf({ success_definition: { http_status } });

describe('statuses', () => {
  test.each([
    [{ error: [500] }, { 200: 'good', 400: 'good', 500: 'bad', 520: 'bad' }],
    [{ success: [200] }, { 200: 'good', 201: 'bad', 404: 'bad', 500: 'bad' }],
    [
      { error: ['5xx', 408], excluded: ['4xx'] },
      { 408: 'bad', 409: 'excluded', 418: 'excluded' },
    ],
    [
      { success: [501], error: ['5xx'], excluded: [503] },
      { 501: 'good', 502: 'bad', 503: 'excluded' },
    ],
    [
      { error: [500], excluded: ['5xx'] },
      { 500: 'bad', 502: 'excluded', '5xx': 'excluded' },
    ],
    [
      { error: ['5xx'], excluded: ['4xx', 503] },
      { 5: 'bad', 4: 'excluded', 2: 'good', 503: 'excluded' },
    ],
    [{ success: ['2xx'] }, { 2: 'good', 3: 'bad' }],
    [
      { error: 'IO_ERROR, Status.LOST, -1', excluded: 'UNKNOWN' },
      {
        IO_ERROR: 'bad',
        'Status.LOST': 'bad',
        StatusXLOST: 'good',
        '-1': 'bad',
        UNKNOWN: 'excluded',
        unknown: 'good',
      },
    ],
    [{ error: '400-403' }, { 400: 'bad', 403: 'bad', 404: 'good' }],
    [{ error: '0, 429' }, { 0: 'bad', 429: 'bad', 200: 'good' }],
    [{ excluded: 429 }, { 429: 'excluded', 200: 'good', 500: 'bad' }],
  ])('%j', (lists, expected) => {
    const slo = withStatuses(lists);
    const verdicts = Object.keys(expected).map((code) => [
      code,
      verdict(slo, { status_code: code }),
    ]);
    expect(Object.fromEntries(verdicts)).toEqual(expected);
  });

  test('any lists sort every code by the rules', () => {
    const status = fc.oneof(
      fc.constantFrom('2xx', '3xx', '4xx', '5xx'),
      fc.integer({ min: 200, max: 599 }).map(String),
      fc.integer({ min: 498, max: 512 }).map(String),
    );
    const listOfStatus = fc.dictionary(status, fc.constantFrom('success', 'error', 'excluded'));
    const property = fc.property(listOfStatus, (listOf) => {
      const lists = { success: [], error: [], excluded: [] };
      for (const [one, list] of Object.entries(listOf)) lists[list].push(one);
      const slo = withStatuses(lists);
      const isStrict = lists.success.length > 0 && lists.error.length === 0;
      const codes = Array.from({ length: 400 }, (_, i) => String(200 + i));
      const expected = codes.map((code) => {
        const unlisted = isStrict || code[0] === '5' ? 'error' : 'success';
        const list = listOf[code] ?? listOf[`${code[0]}xx`] ?? unlisted;
        return { success: 'good', error: 'bad', excluded: 'excluded' }[list];
      });
      expect(codes.map((code) => verdict(slo, { status_code: code }))).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('a series without the status label is never good', () => {
    expect(verdict(withStatuses({ error: ['5xx'] }), { code: '500' })).toBe('excluded');
    expect(verdict(withStatuses({ success: ['2xx'] }), { code: '500' })).toBe('bad');
  });
});

describe('scope', () => {
  const isIn = (scope, labels, source?) =>
    verdict(sloOf({ scope, source }), { status_code: '200', ...labels }) === 'good';

  test.each([
    ['/api/v*/**', '/api/v1/orders/7', true],
    ['/api/v*/**', '/api/internal/v1/ping', false],
    ['/api/*', '/api/a/b', false],
    ['/api/**/edit', '/api/edit', true],
    ['/api/**/edit', '/api/a/b/edit', true],
    ['/*.json', '/itemsXjson', false],
    ['/a+b/(x)/"q"\\|é/*', '/a+b/(x)/"q"\\|é/1', true],
    ['/users/{id}', '/users/{id}', true],
  ])('the endpoint %s and %s', (endpoints, handler, expected) => {
    expect(isIn({ endpoints }, { handler })).toBe(expected);
  });

  test('a star is text outside endpoints', () => {
    const [slo] = parse({ scope: { regions: ['eu-*', 'us'] } }).slos;
    const verdicts = ['eu-1', 'eu-*'].map((region) => verdict(slo, { status_code: '200', region }));
    expect(verdicts).toEqual(['excluded', 'good']);
  });

  test.each([
    ['payment_types', 'payment_type'],
    ['feature_categories', 'feature_category'],
    ['classes', 'class'],
    ['batches', 'batch'],
    ['caches', 'cache'],
    ['statuses', 'status'],
    ['env', 'env'],
    ['constructors', 'constructor'],
  ])('%s selects by %s', (key, label) => {
    expect(sloOf({ scope: { [key]: 'a' } }).indicator.total[0].selector.matchers[0]).toEqual({
      label,
      op: '=',
      value: 'a',
    });
  });

  test('exclusions win over inclusions', () => {
    const scope = {
      traffic_sources: { include: ['web', 'bot'], exclude: 'bot' },
      excludes: 'test',
    };
    expect(['web', 'bot', 'test'].map((source) => isIn(scope, { source }))).toEqual([
      true,
      false,
      false,
    ]);
  });

  test('a sentence is documentation, unless its key is bound to a label', () => {
    const scope = { plans: 'Our Pro plan' };
    expect(isIn(scope, { plan: 'Free' })).toBe(true);
    expect(isIn(scope, { plan: 'Free' }, { labels: { plans: 'plan' } })).toBe(false);
  });

  test('an empty list is refused, unless it excludes', () => {
    expect(problemOf({ scope: { regions: [] } })).toMatchObject({
      code: 'empty_value',
      marked: 'regions',
    });
    expect(isIn({ excludes: [] }, {})).toBe(true);
  });

  test('values between commas are not mistaken for a sentence', () => {
    expect(problemOf({ scope: { regions: 'eu, us' } }).fix).toContain('[eu, us]');
  });
});

describe('outcomes', () => {
  const payment = { success_definition: undefined, scope: { events: 'payment_initiated' } };
  const verdicts = (slo, label, values) => values.map((value) => verdict(slo, { [label]: value }));

  test('scope.events names the counter, and an unlisted outcome is bad', () => {
    const slo = sloOf(payment);
    expect(termsText(slo.indicator.total)).toEqual([
      'payment_initiated_total{outcome!="excluded"}',
    ]);
    expect(verdicts(slo, 'outcome', ['success', 'error', 'excluded', 'new'])).toEqual([
      'good',
      'bad',
      'excluded',
      'bad',
    ]);
  });

  test('source binds the metric, the label and its values', () => {
    const outcomes = { success: ['captured', 'excluded'], error: 'lost' };
    const slo = sloOf({
      ...payment,
      source: { metric: 'pay_total', labels: { outcome: 'result' }, outcomes },
    });
    expect(slo.indicator.total[0].selector.metric).toBe('pay_total');
    expect(verdicts(slo, 'result', ['captured', 'excluded', 'lost', 'success'])).toEqual([
      'good',
      'good',
      'bad',
      'bad',
    ]);
  });

  const batch = {
    success_definition: { at_record_level: { success: 'Loaded' } },
    target: undefined,
    targets: { record_success_rate: '99.5%', job_completion_rate: '99%' },
  };

  test('a batch spec gives records and jobs, which may be quiet for 26 hours', () => {
    const summary = slosOf(batch).map((slo) => [
      slo.id,
      slo.target,
      slo.staleAfter,
      ...termsText(slo.indicator.bad),
    ]);
    expect(summary).toEqual([
      ['shop', 0.995, 26 * HOUR, 'batch_records_total{outcome!="excluded",outcome!="success"}'],
      ['shop-jobs', 0.99, 26 * HOUR, 'batch_jobs_total{outcome!="success"}'],
    ]);
  });

  test('jobs can have a binding of their own', () => {
    const jobs = {
      metric: 'runs_total',
      labels: { outcome: 'state' },
      outcomes: { success: 'done' },
    };
    const [, slo] = slosOf({ ...batch, source: { metric: 'rows_total', jobs } });
    expect(termsText(slo.indicator.bad)).toEqual(['runs_total{state!="done"}']);
  });

  test('jobs can stand alone', () => {
    const keys = { ...batch, success_definition: undefined, targets: { job_completion_rate: 99 } };
    expect(sloOf(keys).id).toBe('shop-jobs');
  });
});

describe('defaults of the config', () => {
  const defaults = defaultsSchema.parse({
    source: {
      metrics: { http_status: 'web_total{env="prod"}' },
      labels: { http_status: 'code' },
      stale_after: '1h',
    },
    target: { success_rate: '99%', budget_period: '7d' },
    labels: { org: 'shop', team: 'all' },
  });

  test('fill what a spec leaves out', () => {
    const slo = sloOf({ target: undefined }, defaults);
    expect(termsText(slo.indicator.total)).toEqual(['web_total{env="prod",code!=""}']);
    expect(slo).toMatchObject({ target: 0.99, period: { length: 7 * DAY }, staleAfter: HOUR });
  });

  test("lose to the spec's own keys", () => {
    const source = { metric: 'own_total', labels: { http_status: 'status' }, stale_after: '5m' };
    const slo = sloOf({ source, labels: { team: 'web' } }, defaults);
    expect(termsText(slo.indicator.total)).toEqual(['own_total{status!=""}']);
    expect(slo).toMatchObject({
      target: 0.999,
      staleAfter: 5 * MINUTE,
      labels: { org: 'shop', team: 'web' },
    });
  });
});

describe('conditions', () => {
  const conditions = (metric, enabled = true) => ({
    success_definition: {
      http_status: {},
      additional_error_conditions: [{ condition: 'Dropped', metric: metric('dropped_total') }],
    },
    semantic_validation: {
      enabled,
      checks: [{ name: 'Sums', rule: 'a == b', metric: metric('wrong_total') }],
    },
    alerting: {
      immediate_alerts: [
        { condition: 'Stuck', metric: metric('stuck_total'), notification: 'pager' },
      ],
    },
  });

  test('without a metric, all give one note', () => {
    const slo = sloOf(conditions(() => undefined));
    expect(slo.notes).toEqual([
      { code: 'unmeasured', message: expect.stringContaining('"Dropped", "Sums" and "Stuck"') },
    ]);
    expect(slo.alerts.map(({ kind }) => kind)).not.toContain('immediate');
  });

  test('with a metric, errors add to both counts, checks to bad, and alerts to neither', () => {
    const { indicator, alerts, notes } = sloOf(conditions((name) => name));
    expect(termsText(indicator.bad).slice(1)).toEqual(['dropped_total', 'wrong_total']);
    expect(termsText(indicator.total).slice(1)).toEqual(['dropped_total']);
    expect(alerts.at(-1)).toMatchObject({
      kind: 'immediate',
      window: 15 * MINUTE,
      selector: { metric: 'stuck_total' },
      notify: ['pager'],
    });
    expect(notes).toEqual([]);
  });

  test('checks that are not enabled count for nothing', () => {
    const { indicator } = sloOf(conditions((name) => name, false));
    expect(termsText(indicator.bad).slice(1)).toEqual(['dropped_total']);
  });

  test('a counter that two conditions share counts once', () => {
    expect(sloOf(conditions(() => 'same_total')).indicator.bad).toHaveLength(2);
  });
});

test('no prose is dropped', () => {
  let count = 0;
  const prose = () => `Sentence number ${++count}.`;
  const [slo] = slosOf({
    rationale: prose(),
    success_definition: {
      description: prose(),
      success_criteria: [prose(), prose()],
      error_criteria: prose(),
      excluded_from_denominator: [prose()],
      at_record_level: { success: prose(), error: prose(), excluded: prose() },
      at_job_level: { job_success: prose(), job_failure: prose() },
      additional_error_conditions: [prose(), { condition: prose(), description: prose() }],
    },
    scope: { record_sources: prose() },
    target: { success_rate: 99, rationale: prose() },
    semantic_validation: {
      enabled: false,
      description: prose(),
      checks: [{ name: prose(), rule: prose() }],
    },
    alerting: {
      immediate_alerts: [{ condition: prose(), description: prose() }],
      burn_rate_alerts: { window: '1h', burn_rate_threshold: 2, description: prose() },
    },
    retry_policy: { interval: prose() },
    error_categorization: { permanent: [prose(), { nested: [prose()] }] },
    reporting: prose(),
  });
  const shown = [...slo.counting.scope, ...slo.documentation.flatMap(({ lines }) => lines)].join(
    '\n',
  );
  expect(new Set(shown.match(/Sentence number \d+\./g)).size).toBe(count);
});

describe('source.counts and source.when_down', () => {
  const defaults = (source) => defaultsSchema.parse({ source });
  const marks = ({ indicator, categories }) =>
    [indicator.bad, indicator.total, ...categories.map(({ bad }) => bad)]
      .flat()
      .map((term) => term.perPush);
  const estimate = { bad: 'sum(delta(failed[{{window}}]))', total: 'runs_total' };
  const slices = { time_slices: { query: 'queue_depth', every: '5m', good_when: '< 100' } };

  test('per_push marks every counter of the records, the jobs and the categories', () => {
    const slos = slosOf({
      source: { counts: 'per_push' },
      success_definition: {
        at_record_level: { success: 'Stored' },
        additional_error_conditions: [{ condition: 'Lost', metric: 'lost_total' }],
      },
      target: { success_rate: '99%', job_completion_rate: '99%' },
      budget_split: [
        { name: 'errors', share: '50%', outcomes: 'error' },
        { name: 'rest', share: '50%' },
      ],
    });
    expect(slos.map((slo) => new Set(marks(slo)))).toEqual([new Set([true]), new Set([true])]);
  });

  test.each([
    [{}, {}, undefined, 15 * MINUTE],
    [{ counts: 'per_push' }, {}, true, 26 * HOUR],
    [{ counts: 'per_push', stale_after: '2h' }, {}, true, 2 * HOUR],
    [{ counts: 'per_push' }, { stale_after: '30m' }, true, 26 * HOUR],
    [{}, { counts: 'per_push' }, true, 26 * HOUR],
    [{}, { counts: 'per_push', stale_after: '2h' }, true, 2 * HOUR],
    [{ counts: 'cumulative' }, { counts: 'per_push' }, false, 15 * MINUTE],
  ])('%j under the defaults %j', (source, folder, perPush, staleAfter) => {
    const slo = sloOf({ source }, defaults(folder));
    expect([marks(slo), slo.staleAfter]).toEqual([[perPush, perPush], staleAfter]);
  });

  test.each([
    [{ source: { ...estimate, counts: 'per_push' } }, {}, /run as written/],
    [{ source: estimate }, { counts: 'per_push' }, /the config's counts/],
    [{ source: { counts: 'per_push' }, success_definition: slices }, {}, /no event counts/],
  ])('per_push is refused for %j', (keys, folder, message) => {
    const problem = problemOf({ success_definition: undefined, ...keys }, defaults(folder));
    expect(problem).toMatchObject({ level: 'error', message: expect.stringMatching(message) });
  });

  test("the config's per_push leaves a gauge alone", () => {
    const slo = sloOf({ success_definition: slices }, defaults({ counts: 'per_push' }));
    expect(slo.staleAfter).toBe(15 * MINUTE);
  });

  test('when_down comes from the spec, else from the config', () => {
    const folder = defaults({ when_down: 'ignore' });
    expect(sloOf({}).whenDown).toBe('bad');
    expect(sloOf({}, folder).whenDown).toBe('ignore');
    expect(sloOf({ source: { when_down: 'bad' } }, folder).whenDown).toBe('bad');
  });
});
