/** What the chart repeats from elsewhere. test/cluster installs it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../support/files';

const read = (file: string) => parse(readFileSync(join(ROOT, file), 'utf8'));

test("its version is the package's", () => {
  const { version } = read('package.json');
  expect(read('deploy/helm/slo/Chart.yaml')).toMatchObject({ version, appVersion: version });
});

test('its dashboard is the one that the build writes: copy that over after a change', () => {
  expect(read('deploy/helm/slo/files/grafana-dashboard.json')).toEqual(
    read('dist/grafana-dashboard.json'),
  );
});

test("its schema takes the config's own keys", () => {
  const { config } = read('deploy/helm/slo/values.schema.json').properties;
  const keys = Object.keys(read('docs/slo.config.schema.json').properties);
  expect(config.propertyNames.anyOf[0].enum.sort()).toEqual(keys.sort());
});
