import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, HOUR } from '../../../src/core/model/time';
import {
  AT,
  counter,
  eventually,
  gauge,
  runCli as run,
  startPrometheus,
  tempFolder,
} from '../../support';

const requests = (job: string, code: string, events: number, from = AT - 31 * DAY) =>
  counter('http_requests_total', { job, code }, { from, interval: 600, phase: 590, events });

/** Three days of a service and its target, which is there except while `isAway`. */
function scraped(
  job: string,
  isAway: (hours: number) => boolean,
  codes: Record<string, number | ((time: number) => number)> = { 200: 100 },
) {
  const starts = Array.from({ length: 72 }, (_, i) => i).filter(
    (i) => !isAway(i) && (i === 0 || isAway(i - 1)),
  );
  return starts.flatMap((first) => {
    let last = first;
    while (last < 72 && !isAway(last)) last++;
    const life = { from: AT - (72 - first) * HOUR, to: AT - (72 - last) * HOUR, interval: 120 };
    const target = { job, instance: `pod-${first}` };
    return [
      gauge('up', target, { ...life, value: () => 1 }),
      ...Object.entries(codes).map(([code, events]) =>
        counter('http_requests_total', { ...target, code }, { ...life, events }),
      ),
    ];
  });
}

const never = () => false;
const HABITS = [
  ...scraped('always', never),
  ...scraped('launched', (hour) => hour < 30),
  ...scraped('nightly', (hour) => hour % 24 >= 10 && hour % 24 < 18),
  ...scraped('crashed', (hour) => hour === 30),
  ...scraped('paused', (hour) => hour >= 30 && hour < 45),
  ...scraped('impatient', never, { 200: 99, 499: 1 }),
  ...scraped('hung', never, {
    200: 100,
    499: (time) => (Math.abs(AT - DAY - time) < HOUR ? 50 : 0),
  }),
];

const HISTORY = [
  ...[
    requests('steady', '200', 10_000),
    requests('steady', '500', 3),
    requests('steady', '404', 900),
  ],
  ...[requests('shaky', '200', 800), requests('shaky', '500', 200)],
  requests('young', '200', 1_000_000, AT - 5 * HOUR),
  requests('quiet', '200', 0.1),
];

/** The tests share a ledger, so that the month is counted once. */
const env = { SLO_LEDGER_DIR: tempFolder() };
const runCli: typeof run = (args, options) => run(args, { env, ...options });

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(HISTORY)));

const filesIn = (cwd: string, dir = 'slo-specs') => readdirSync(join(cwd, dir));
const read = (cwd: string, file: string) => readFileSync(join(cwd, 'slo-specs', file), 'utf8');

test('each target comes from history, and says how', async () => {
  const { code, stdout, stderr, cwd } = await runCli(['init', '--url', url, '--yes']);
  expect(code).toBe(0);
  expect(stdout).toContain('Wrote slo-specs/steady.yaml\n');
  expect(stderr).toContain(`check --url ${url}\n`);

  expect(read(cwd, 'steady.yaml')).toMatch(/# In 30d of history, 99\.97.*success_rate: 99\.95%/s);
  expect(read(cwd, 'young.yaml')).toContain('success_rate: 99.9%');
  expect(read(cwd, 'quiet.yaml')).toMatch(/too few events.*success_rate: 99%/s);
  expect(read(cwd, 'shaky.yaml')).toMatch(/no\W+usual\W+target.*success_rate: 90%/s);
});

describe('the history decides', () => {
  let habits: string, cwd: string, results;
  beforeAll(async () => {
    ({ url: habits } = await startPrometheus(HABITS));
    ({ cwd } = await runCli(['init', '--url', habits]));
    ({ results } = JSON.parse(
      (await runCli(['check', '--url', habits, '-o', 'json'], { cwd })).stdout,
    ));
  });
  const resultOf = (job: string) => results.find(({ id }) => id === `${job}-availability`);

  test.each([
    ['always', 'bad', 99.9],
    ['launched', 'bad', 99.9],
    ['nightly', 'idle', 99.9],
    ['paused', 'no_data', 99.9],
    ['crashed', 'bad', 98],
  ])('what it means that %s has no target: %s', (job, meaning, target) => {
    expect(read(cwd, `${job}.yaml`)).toContain(`when_absent: ${meaning}\n`);
    expect(read(cwd, `${job}.yaml`)).toContain(`success_rate: ${target}%`);
    expect(resultOf(job).status).toBe('ok');
  });

  test("but not against the config's defaults", async () => {
    const files = { 'slo.config.yaml': 'defaults: { source: { when_absent: idle } }' };
    const ended = await runCli(['init', '--url', habits, '--service', 'always'], { files });
    expect(read(ended.cwd, 'always.yaml')).not.toContain('when_absent');
  });

  test('whether a 499 is a hang, or ordinary', () => {
    expect(read(cwd, 'hung.yaml')).toMatch(/only trace of a hang.*error: \[5xx, 499\]/s);
    expect(resultOf('hung').bad).toBe(3000);
    expect(read(cwd, 'impatient.yaml')).toMatch(/in most hours.*excluded: \[4xx, 499\]/s);
    expect(resultOf('impatient').bad).toBe(0);
  });
});

test("the config's policies decide the gate of the specs that it writes", async () => {
  const { cwd } = await runCli(['init', '--url', url, '--service', 'steady']);
  const files = { 'slo.config.yaml': 'policies: [{ fail_on: warning, min_budget: 90% }]' };
  const { code, stdout } = await runCli(['check', '--url', url, '-o', 'json'], { cwd, files });
  expect(JSON.parse(stdout).results[0].gate).toMatchObject({ failOn: 'warning', minBudget: 0.9 });
  expect(code).toBe(1);
});

test('it never overwrites a file, nor repeats an id', async () => {
  const first = await runCli(['init', '--url', url, '--service', 'young']);
  const files = {
    'slo-specs/steady.yaml': '# mine',
    'slo-specs/moved.yaml': read(first.cwd, 'young.yaml'),
  };
  const { code, stderr, cwd } = await runCli(['init', '--url', url], { files });

  expect(code).toBe(0);
  expect(stderr).toContain('Skipped slo-specs/steady.yaml: it exists.');
  expect(stderr).toContain('moved.yaml already has the id young-availability');
  expect(read(cwd, 'steady.yaml')).toBe('# mine');
  expect(filesIn(cwd)).toEqual(['moved.yaml', 'quiet.yaml', 'shaky.yaml', 'steady.yaml']);
});

test.each([
  ['\n', ['quiet.yaml', 'shaky.yaml', 'steady.yaml', 'young.yaml']],
  ['1, 3-4\n', ['quiet.yaml', 'steady.yaml', 'young.yaml']],
  ['9\nwhat\n2\n', ['shaky.yaml']],
  ['No\n', []],
  ['', []],
])('on a terminal, the answer %j writes %j', async (typed, written) => {
  const { code, cwd } = await runCli(['init', '--url', url, '--dir', '.'], { typed, tty: true });
  expect(filesIn(cwd, '.')).toEqual(written);
  expect(code).toBe(0);
});

test('specs from a named datasource keep to it', async () => {
  const files = { 'slo.config.yaml': `datasources: { eu: { url: "${url}" } }` };
  const { cwd } = await runCli(['init', '--datasource', 'eu', '--service', 'steady'], { files });
  expect(read(cwd, 'steady.yaml')).toContain('datasource: eu');
});

test.each([
  [['--service', 'stedy'], 2, /no service is named "stedy"\. There are steady,/],
  [['--dir', 'notes.txt/specs'], 2, /cannot write to notes\.txt\/specs: not a directory/],
  [['--at', '2020-01-01T00:00:00Z'], 3, /has no samples from the last 15 minutes/],
  [['--template', 'apl'], 2, /api, payment, batch/],
])('%j is refused with its cause', async (args, code, message) => {
  const ended = await runCli(['init', '--url', url, ...args], { files: { 'notes.txt': '' } });
  expect(ended).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(filesIn(ended.cwd, '.')).toEqual(['notes.txt']);
});

test('the templates need no server, and are valid side by side', async () => {
  const cwd = tempFolder();
  for (const template of ['api', 'payment', 'batch']) {
    const { stdout } = await runCli(['init', '--template', template], { cwd });
    expect(stdout).toBe(`Wrote slo-specs/${template}.yaml\n`);
  }
  expect(await runCli(['validate', '--strict'], { cwd })).toMatchObject({ code: 0 });
});

test('init then check works on a Prometheus that has only just begun to scrape itself', async () => {
  const config = (address: string) =>
    `scrape_configs: [{ job_name: prometheus, scrape_interval: 1s, static_configs: [{ targets: ['${address}'] }] }]`;
  const own = await startPrometheus([], { config });
  const scrapes = `${own.url}/api/v1/query?query=count_over_time(up[1m])>3`;
  await eventually(async () => (await (await fetch(scrapes)).json()).data.result.length > 0);

  const options = {
    cwd: tempFolder(),
    env: { SLO_URL: own.url },
    now: () => Math.floor(Date.now() / 1000),
  };
  expect(await runCli(['init', '--yes'], options)).toMatchObject({ code: 0 });
  const { code, stdout } = await runCli(['check', '--output', 'json'], options);
  expect(JSON.parse(stdout).results).toMatchObject([
    { id: 'prometheus-availability', status: 'ok' },
    { id: 'prometheus-latency', status: 'ok' },
  ]);
  expect(code).toBe(0);
});
