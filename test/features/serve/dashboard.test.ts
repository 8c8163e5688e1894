import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AT, eventually, ROOT, startPrometheus } from '../../support';
import { specFor } from '../check/services';
import { HISTORY, SPECS, startServe } from './support';

// Grafana itself does not run here. These are the queries that it would send.
const dashboard = JSON.parse(readFileSync(join(ROOT, 'dist/grafana-dashboard.json'), 'utf8'));
const panels = dashboard.panels.filter(({ type }) => type !== 'row');

test('no panel lies over another, or beyond the grid', () => {
  const cells = dashboard.panels.flatMap(({ gridPos: { x, y, w, h } }) => {
    expect(x + w).toBeLessThanOrEqual(24);
    return Array.from({ length: w * h }, (_, i) => `${x + (i % w)} ${y + Math.floor(i / w)}`);
  });
  expect(new Set(cells).size).toBe(cells.length);
});

test('each query gives the true figures on a Prometheus that scrapes slo serve', async () => {
  const files = {
    ...SPECS,
    'slo-specs/payments.yaml': specFor('payments', { group_by: ['zone'] }),
    'slo-specs/dark.yaml': specFor('dark'),
  };
  const serve = await startServe((await startPrometheus(HISTORY)).url, ['--interval', '1h'], {
    files,
  });
  await serve.ready();
  const job = {
    job_name: 'slo',
    scrape_interval: '1s',
    static_configs: [{ targets: [new URL(serve.url).host] }],
  };
  const { url } = await startPrometheus([], {
    config: () => JSON.stringify({ scrape_configs: [job] }),
  });
  const api = async (path: string) => (await (await fetch(`${url}/api/v1/${path}`)).json()).data;
  const ids = await eventually(async () => {
    const found = await api('label/slo/values?match[]=slo_info');
    return (await api('query?query=slo_info')).result.length > 0 && found.length === 4 && found;
  });
  expect(ids).toEqual(['dark', 'payments', 'search', 'shop']);

  const answers = [];
  for (const { title, targets } of panels) {
    for (const { expr } of targets) {
      const { result } = await api(
        `query?${new URLSearchParams({ query: expr.replaceAll('$slo', 'payments') })}`,
      );
      const values = result.map(({ metric, value }) => [
        Object.values(metric).join(' '),
        Number(value[1]),
      ]);
      answers.push([title, Object.fromEntries(values)]);
    }
  }
  const near = (value: number) => expect.closeTo(value, 4);
  // In the west, 4,000 of 1,012,000 requests failed: 4,000 of 10,000 in the last hour.
  const [left, sli] = [1 - 4000 / 10_120, 1 - 4000 / 1_012_000];
  const table = 'Every SLO, by its worst group';
  expect(answers).toEqual([
    ['SLOs', { '': 4 }],
    ['Critical', { '': 1 }],
    ['Exhausted', { '': 1 }],
    ['Warning', { '': 0 }],
    ['Could not tell', { '': 1 }],
    ['Age of the figures', { '': expect.closeTo(Date.now() / 1000 - AT, -3) }],
    [table, { dark: 2, payments: 4, search: 3, shop: 0 }],
    [table, { payments: near(left), search: near(1 - 18_000 / 10_260), shop: 1 }],
    [table, { payments: 40, search: 0, shop: 0 }],
    [table, { payments: near(sli), search: near(1 - 18_000 / 1_026_000), shop: 1 }],
    [table, { dark: 0.99, payments: 0.99, search: 0.99, shop: 0.99 }],
    ['Status', { payments: 4 }],
    ['Budget left', { '': near(left) }],
    ['SLI', { '': near(sli) }],
    ['Target', { '': 0.99 }],
    ['Burn rate, 1h', { '': 40 }],
    ['Time left', { '': expect.closeTo((left * 7 * 86_400) / 40, 0) }],
    ['Budget left', { east: 1, north: 1, west: near(left) }],
    ['Burn rate by window', expect.objectContaining({ '5m': 50, '1h': 40 })],
    ['Alert rules', expect.objectContaining({ '1h/5m ≥ 3.36× critical': 1 })],
  ]);
  const { options } = panels.find(({ title }) => title === 'Status').fieldConfig.defaults
    .mappings[0];
  expect([0, 2, 3, 4].map((rank) => options[rank].text)).toEqual([
    'OK',
    'No data',
    'Exhausted',
    'Critical',
  ]);
});
