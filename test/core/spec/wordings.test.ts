import { loadSpecs } from '../../../src/core/spec/load';
import { parseSpecs } from '../../../src/core/spec/parse';
import { adviseOn } from '../../../src/features/validate/advice';
import { tempFolder } from '../../support';
import { parse, problemOf, sloOf, slosOf, termsText } from './support';

const shown = ({ documentation }) => documentation.flatMap(({ lines }) => lines);

describe('prose', () => {
  test('any block may hold a description and a rationale, which change no count', () => {
    const specWith = (remarks: () => object) => ({
      source: { metric: 'hits_total', ...remarks() },
      success_definition: {
        http_status: { error: [500], ...remarks() },
        latency: { threshold: '1s', ...remarks() },
        additional_error_conditions: [{ name: 'Lost', metric: 'lost_total', ...remarks() }],
      },
      scope: { regions: { include: 'eu', ...remarks() }, ...remarks() },
      target: { success_rate: 99, ...remarks() },
      maintenance: { from: '2026-01-01', to: '2026-01-02', ...remarks() },
      budget_split: { name: 'all', share: '100%', ...remarks() },
      alerting: {
        rate_based: { window: '1h', error_rate_threshold: '1%', ...remarks() },
        ...remarks(),
      },
    });
    let count = 0;
    const slo = sloOf(
      specWith(() => ({ description: `Word${++count}`, rationale: [`Word${++count}`] })),
    );
    expect(new Set(String(shown(slo)).match(/Word\d+/g)).size).toBe(count);
    const bare = sloOf(specWith(() => ({})));
    expect([slo.indicator, slo.counting]).toEqual([bare.indicator, bare.counting]);
  });

  test('an empty description is none', () => {
    expect(sloOf({ description: null, rationale: null }).documentation).toEqual([]);
  });

  test('a batch job may describe outcomes of its own, but a slip is still one', () => {
    const batch = (at_record_level) => ({ success_definition: { at_record_level } });
    expect(shown(sloOf(batch({ retried: 'Counted only once' })))).toEqual([
      'retried: Counted only once',
    ]);
    expect(shown(sloOf(batch('Every row is loaded')))).toEqual(['Every row is loaded']);
    expect(problemOf(batch({ sucess: 'It is loaded' })).fix).toBe('Did you mean "success"?');
    expect(problemOf(batch({ metric: 'rows_total' })).code).toBe('unknown_key');
  });

  test.each([
    [{ name: 'Stuck' }, 'Stuck'],
    [{ description: 'It is stuck' }, 'It is stuck'],
    [{}, 'stuck_total'],
  ])('an immediate alert is named like any condition: %j', (words, condition) => {
    const { alerts } = sloOf({
      alerting: { immediate_alerts: { ...words, metric: 'stuck_total' } },
    });
    expect(alerts.at(-1)).toMatchObject({ kind: 'immediate', condition });
  });

  test('a sentence with a colon is told to take quotes', () => {
    const semantic_validation = { checks: [{ Totals: 'they add up' }] };
    expect(problemOf({ semantic_validation }).fix).toContain('quotes');
  });

  test.each([
    [{ excludes: 'All test traffic' }, 'reads like a sentence'],
    [{ feeds: ['What the upstream systems send'] }, 'reads like a sentence'],
    [{ pipelines: 'daily-*' }, 'a wildcard only in endpoints'],
    [{ payment_types: 'Credit Card' }, 'selects nothing'],
  ])('scope %j is not taken in silence', (scope, cause) => {
    expect(problemOf({ scope })).toMatchObject({
      level: 'warning',
      message: expect.stringContaining(cause),
    });
  });
});

describe('bindings', () => {
  test('source.labels.events selects by the name of the event', () => {
    const source = { metric: 'events_total', labels: { events: 'type' } };
    const slo = sloOf({ source, success_definition: undefined, scope: { events: 'paid' } });
    expect(termsText(slo.indicator.total)).toEqual([
      'events_total{type="paid",outcome!="excluded"}',
    ]);
  });

  test('the key of the batch shape binds its outcome label', () => {
    const source = { labels: { at_record_level: 'result', pipelines: 'job' } };
    const slo = sloOf({ source, success_definition: { at_record_level: {} } });
    expect(termsText(slo.indicator.total)).toEqual(['batch_records_total{result!="excluded"}']);
  });

  test('a histogram may be named by its count', () => {
    const success_definition = { latency: { urgency: 'high' } };
    const slo = sloOf({ source: { metric: 'wait_seconds_count' }, success_definition });
    expect(termsText(slo.indicator.total)).toEqual(['wait_seconds_count']);
  });

  test('two datasources are a conflict', () => {
    expect(problemOf({ datasource: 'a', source: { datasource: 'b' } }).code).toBe('conflict');
  });

  test('a covered experience without an id takes the name of its file', () => {
    const content = 'feature_category: wiki\nurgency: sync_fast\ntarget: 99%\n';
    const { slos } = parseSpecs([{ name: 'config/edit_page.yml', content }]);
    expect(slos.map(({ id }) => id)).toEqual(['edit-page', 'edit-page-apdex']);
    expect(termsText(slos[0].indicator.total)[0]).toContain('covered_experience_id="edit_page"');
  });

  test.each(['7-day rolling window', 'Rolling 7 day window', 'last 7 days'])(
    'the period %s',
    (budget_period) => {
      expect(slosOf({ target: { success_rate: 99, budget_period } })[0].period.length).toBe(
        7 * 86400,
      );
    },
  );
});

test('one run finds the problems between blocks that have problems of their own', () => {
  expect(
    parse({
      source: {
        good: 'a_total',
        total: 'a_total',
        stale_after: 'soon',
        labels: { endpoint: 'route' },
      },
      success_definition: { journey: ['b'], http_status: { error: '5x' } },
    })
      .diagnostics.map(({ code }) => code)
      .sort(),
  ).toEqual(['conflict', 'conflict', 'invalid_duration', 'invalid_status', 'unknown_key']);
});

test('a key that is left out as invalid is not also missed', () => {
  const source = { good: 'a{', total: 'a_total' };
  expect(problemOf({ source, success_definition: undefined }).code).toBe('invalid_promql');
});

describe('a selector that finds no errors', () => {
  const outcomes = { success_definition: undefined, scope: { events: 'paid' } };

  test.each([
    ['a{status_code="200"}', {}],
    ['a{status_code=~"2..|3.."}', {}],
    ['a{status_code!~"5.."}', {}],
    ['a{outcome=~"success|excluded"}', outcomes],
  ])('%s is refused', (metric, keys) => {
    expect(problemOf({ source: { metric }, ...keys }).message).toContain('could never fail');
  });

  test.each([
    ['a{status_code=~"[25]"}', {}],
    ['a{status_code!="503"}', {}],
    ['a{status_code=~"200|500"}', {}],
    ['a{outcome!="error"}', outcomes],
  ])('%s still finds some', (metric, keys) => {
    expect(parse({ source: { metric }, ...keys }).diagnostics).toEqual([]);
  });

  test.each([
    ['a{code="5.."}', ['Did you mean code=~"5.."?']],
    ['max(increase(a{code=~"5xx"}[{{window}}]))', ['Did you mean code=~"5.."?']],
    ['a{class="5xx"}', []],
  ])('%s gets the advice %j', (bad, fixes) => {
    const slo = sloOf({ source: { bad, total: 'a' }, success_definition: undefined });
    expect(adviseOn(slo).map(({ fix }) => fix)).toEqual(fixes);
  });
});

test('an id in the place of a path is pointed to --id', async () => {
  const { diagnostics } = await loadSpecs(['api'], { cwd: tempFolder({}) });
  expect(diagnostics[0].fix).toContain('--id api');
});

test('a value may name its YAML type, and null is still no value', () => {
  const text = 'sli: { name: !!str 7, scope: { events: a }, rationale: ~, target: !!float 99.5 }';
  expect(sloOf(text)).toMatchObject({ name: '7', target: 0.995, documentation: [] });
});
