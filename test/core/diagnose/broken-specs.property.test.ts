import fc from 'fast-check';
import { evaluate, gate, parseSpecs } from '../../../src';
import { DAY, HOUR } from '../../../src/core/model/time';
import { AT, counter, gauge, startPrometheus } from '../../support';

const from = AT - DAY - HOUR;
const burning = (now, before) => (time) => (time > AT - 2 * HOUR ? now : before);
const shop = { job: 'shop', instance: 'a' };
const count = (metric, labels, events, lazy = false) =>
  counter(metric, { ...shop, ...labels }, { from, events, lazy });

/** Payment has failed for two hours. The cart fails now and then, so no count of errors is 0. */
const history = [
  count('web_requests_total', { handler: '/cart', code: '200' }, 1000),
  count('web_requests_total', { handler: '/cart', code: '502', error_type: 'upstream' }, 0.1),
  count('web_requests_total', { handler: '/payment', code: '200' }, burning(200, 1000)),
  count(
    'web_requests_total',
    { handler: '/payment', code: '503', error_type: 'timeout' },
    burning(800, 0),
    true,
  ),
  count('charges_total', { outcome: 'captured' }, burning(500, 1000)),
  count('charges_total', { outcome: 'lost' }, 0.1),
  count('charges_total', { outcome: 'timeout' }, burning(500, 0), true),
  count('lost_orders_total', {}, burning(900, 0)),
  count('wait_seconds_bucket', { le: '0.5' }, burning(100, 900)),
  count('wait_seconds_bucket', { le: '1.0' }, burning(400, 1000)),
  count('wait_seconds_bucket', { le: '+Inf' }, 1000),
  count('wait_seconds_count', {}, 1000),
  gauge('probe_success', shop, { from, value: burning(0, 1) }),
  gauge('queue_depth', { ...shop, queue: 'orders' }, { from, value: burning(900, 5) }),
];

// The parts that can be broken are marked: <n name>, <l label>, <v value> and <b bound>.
const PART = /<([nlvb]) ([^>]+)>/g;
const job = '<l job>="<v shop>"';
const web = (more = '') => `<n web_requests_total>{${job}${more}}`;
const failed = web(',<l code>=~"<v 5..>"');
const succeeded = web(',<l code>!~"<v 5..>"');
const [observed, quick] = [
  `<n wait_seconds_count>{${job}}`,
  `<n wait_seconds_bucket>{${job},<l le>="<b 1>"}`,
];
const probe = `<n probe_success>{${job}}[{{window}}]`;
const rate = (selector) => `sum(rate(${selector}[{{window}}]))`;
/** Cannot be reduced to counters, and so is an estimate. */
const merged = (selector) => `sum(max without (replica) (rate(${selector}[{{window}}])))`;
const slices = (query, good_when) => ({
  success_definition: { time_slices: { query, every: '5m', good_when } },
});

const SPECS = [
  {
    source: { metric: web(), labels: { http_status: '<l code>', endpoints: '<l handler>' } },
    scope: { endpoints: ['<v /cart>', '<v /payment>'] },
    success_definition: { http_status: { success: ['<v 2xx>'], error: ['<v 5xx>'] } },
  },
  {
    source: {
      metric: `<n charges_total>{${job}}`,
      outcomes: { success: ['<v captured>'], error: ['<v lost>', '<v timeout>'] },
    },
    scope: { events: 'charges' },
  },
  {
    source: { metric: `<n wait_seconds>{${job}}` },
    success_definition: { latency: { threshold: '<b 1>s' } },
  },
  { source: { bad: failed, total: web() } },
  { source: { good: succeeded, total: web() } },
  { source: { good: web(',<l code>="<v 200>"'), bad: failed } },
  { source: { bad: web(',<l error_type>!=""'), total: web() } },
  { source: { bad: web(',<l error_type>=~"<v upstream>|<v timeout>"'), total: web() } },
  { source: { bad: `<n lost_orders_total>{${job}}`, total: web() } },
  { source: { bad: web(',<l code>=~"<v 502>|<v 503>"'), total: web() } },
  { source: { bad: web(',code=~"5..",<l handler>=~"<v /cart>|<v /payment>"'), total: web() } },
  { source: { good: quick, total: observed } },
  {
    source: {
      bad: `${rate(web(',<l code>="<v 502>"'))} + ${rate(web(',<l code>="<v 503>"'))}`,
      total: rate(web()),
    },
  },
  { source: { bad: `clamp_min(${rate(observed)} - ${rate(quick)}, 0)`, total: rate(observed) } },
  { source: { bad: `${merged(failed)} or vector(0)`, total: `${merged(web())} or vector(1)` } },
  {
    source: {
      bad: `clamp_min(${merged(observed)} - ${merged(quick)}, 0)`,
      total: merged(observed),
    },
  },
  { source: { error_ratio: `(${merged(failed)} / ${merged(web())}) or vector(0)` } },
  { source: { success_ratio: `(${merged(quick)} / ${merged(observed)}) or vector(1)` } },
  { source: { good: `sum(sum_over_time(${probe}))`, total: `sum(count_over_time(${probe}))` } },
  { source: { success_ratio: `avg(avg_over_time(${probe}))` } },
  slices(`max(<n queue_depth>{${job},<l queue>="<v orders>"}) or vector(0)`, '< 100'),
  slices(`(${rate(failed)} or vector(0)) / ${rate(web())}`, '< 0.01'),
].map((keys) =>
  JSON.stringify({
    sli: { name: 'shop', target: { success_rate: '99%', budget_period: '1d' }, ...keys },
  }),
);

const SIDES = [
  ['"bad"', '"total"'],
  ['"good"', '"total"'],
  ['"good"', '"bad"'],
  ['"success"', '"error"'],
  ['"success_ratio"', '"error_ratio"'],
  ['"< ', '"> '],
];

const TYPOS = [
  (word, i) => word.slice(0, i) + word.slice(i + 1),
  (word, i) => word.slice(0, i + 1) + word.slice(i),
  (word, i) => word.slice(0, i) + word.slice(i + 1, i + 2) + word[i] + word.slice(i + 2),
  (word, i) => `${word.slice(0, i)}q${word.slice(i + 1)}`,
  (word) => word.toUpperCase(),
  () => 'zebra',
];
const BOUNDS = ['0.7', '10', '100', '0.1', '+Inf', ''];

/** The spec with its part number `broken` changed. */
function written(spec, broken = -1, change = (text) => text) {
  let i = 0;
  return spec.replace(PART, (_, __, text) => (i++ === broken ? change(text) : text));
}

const withBrokenPart = (spec) => {
  const parts = [...spec.matchAll(PART)];
  return fc
    .tuple(fc.nat(parts.length - 1), fc.nat(TYPOS.length - 1), fc.nat(30))
    .map(([index, how, at]) => {
      const [, kind, text] = parts[index];
      const part = kind === 'b' ? BOUNDS[how] : TYPOS[how](text, at % text.length);
      return { spec: written(spec, index, () => part), part };
    });
};

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

async function outcomeOf(spec) {
  const { slos, diagnostics } = await parseSpecs(spec);
  if (diagnostics.some(({ level }) => level === 'error')) return { exit: 2, notes: '' };
  const { results } = await evaluate(slos, { url, at: new Date(AT * 1000) });
  const notes = results.flatMap((result) =>
    result.notes.map(({ code, message }) => `${code}: ${message}`),
  );
  return { exit: gate(results), notes: notes.join('\n') };
}

describe.each(SPECS.map((spec) => [written(spec).slice(75), spec]))('%s', (_, spec) => {
  test('fails as written, and suspects nothing', async () => {
    const { exit, notes } = await outcomeOf(written(spec));
    expect(exit).toBe(1);
    expect(notes).not.toContain('suspect_selector');
  });

  test('never passes with its sides swapped', async () => {
    for (const [a, b] of SIDES) {
      const swapped = written(spec)
        .split(a)
        .map((piece) => piece.replaceAll(b, a))
        .join(b);
      if (swapped === written(spec)) continue;
      expect({ swapped, ...(await outcomeOf(swapped)) }).not.toHaveProperty('exit', 0);
    }
  });

  test('with one part broken, passes only with a note that names the part', async () => {
    const seed = Number(process.env.SLO_TEST_SEED ?? 20260520);
    const property = fc.asyncProperty(withBrokenPart(spec), async (broken) => {
      const { exit, notes } = await outcomeOf(broken.spec);
      if (exit === 0) expect(notes).toContain(broken.part || 'no series');
    });
    await fc.assert(property, { seed, numRuns: 15, endOnFailure: true });
  });
});
