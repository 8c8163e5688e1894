import { spawnSync } from 'node:child_process';
import { stringify } from 'yaml';
import { formatSelector, oneOf } from '../../../src/core/promql/selector';
import { scrapesOf } from '../../../src/features/demo/series';
import { type SyntheticSeries, tempFolder } from '../../support';

function promtool(args: string[], files: Record<string, string>) {
  const run = spawnSync('promtool', args, { cwd: tempFolder(files), encoding: 'utf8' });
  expect(`${run.error ?? run.status} ${run.stdout}${run.stderr}`).toMatch(/^0 .*SUCCESS/s);
}

export function isPromtool2() {
  const { stdout, stderr } = spawnSync('promtool', ['--version'], { encoding: 'utf8' });
  return (stdout + stderr).includes('version 2.');
}

export function expectAccepted(rules: string) {
  promtool(['check', 'rules', '--lint-fatal', 'rules.yml'], { 'rules.yml': rules });
}

/** Runs a unit test of promtool's, whose clock starts at 0 with the first sample of each series. */
export function expectPassing(
  rules: string,
  history: SyntheticSeries[],
  every: string,
  test: object,
) {
  const input_series = history.map((series) => ({
    series: formatSelector({
      metric: series.metric,
      matchers: Object.entries(series.labels).map(([name, value]) => oneOf(name, [value])),
    }),
    values: Array.from(scrapesOf(series), ({ value }) => value ?? '_').join(' '),
  }));
  const tests = [{ interval: '1m', input_series, ...test }];
  promtool(['test', 'rules', 'test.yml'], {
    'rules.yml': rules,
    'test.yml': stringify({ rule_files: ['rules.yml'], evaluation_interval: every, tests }),
  });
}
