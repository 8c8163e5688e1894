import { stripVTControlCharacters } from 'node:util';
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import type { Inspection } from '../../../src/features/inspect/types';
import {
  AT,
  counter,
  gauge,
  last,
  runCli,
  type RunOptions,
  startPrometheus,
  startProxy,
  truth,
} from '../../support';

const ROLLOUT = AT - 13 * MINUTE;
const ROLLBACK = AT - 3 * MINUTE;
const BIRTH = AT - 8 * MINUTE;

/** Scraped every 15 seconds in the last three hours. `failing` is the share of /pay that fails. */
function pod(job: string, name: string, version: string, from: number, to: number, failing = 0) {
  const labels = { job, instance: `${name}:80`, pod: name, version };
  const life = {
    from,
    to,
    phase: 5,
    interval: (time: number) => (time < AT - 3 * HOUR ? 300 : 15),
  };
  const requests = (route: string, status_code: string, perSecond: number) =>
    counter(
      'http_requests_total',
      { ...labels, route, status_code },
      {
        ...life,
        events: (time, elapsed) => (time > from + 5 ? perSecond * elapsed : 0),
      },
    );
  return [
    requests('/pay', '200', 10 * (1 - failing)),
    requests('/pay', '500', 10 * failing),
    requests('/list', '200', 10),
    gauge('process_start_time_seconds', labels, { ...life, value: () => from }),
  ];
}

const [OLD, END] = [AT - 8 * DAY, AT + HOUR];
const SHOP = [
  ...['a', 'b', 'c', 'd'].flatMap((name) => pod('shop', name, 'v1', OLD, END)),
  ...['e', 'f'].flatMap((name) => pod('shop', name, 'v1', OLD, ROLLOUT)),
  ...['g', 'h'].flatMap((name) => pod('shop', name, 'v2', ROLLOUT, ROLLBACK, 0.24)),
  ...['i', 'j'].flatMap((name) => pod('shop', name, 'v1', ROLLBACK, END)),
];
const YOUNG = pod('young', 'y', 'v1', BIRTH, END, 0.08);
/** A healthy rollout in four steps, and two minutes after its last a canary that fails. */
const canaryAfterRollout = (job: string, versions: string[]) => [
  ...[8, 6, 4, 2].flatMap((minutes) => [
    ...pod(job, `old${minutes}`, versions[0], AT - 4 * HOUR, ROLLOUT - minutes * MINUTE + 60),
    ...pod(job, `new${minutes}`, versions[1], ROLLOUT - minutes * MINUTE, END),
  ]),
  ...pod(job, 'canary', versions[2], ROLLOUT, END, 0.5),
];
const CANARIES = [
  ...canaryAfterRollout('tagged', ['v1', 'v2', 'v3']),
  ...canaryAfterRollout('untagged', ['v1', 'v1', 'v1']),
];
/** The last sample of `early` is 25 seconds before a full minute. */
const LEAVING = [
  ...pod('leaving', 'steady', 'v1', AT - 4 * HOUR, END),
  ...pod('leaving', 'early', 'v1', AT - 4 * HOUR, ROLLOUT - 10 * MINUTE - 20),
  ...pod('leaving', 'brief', 'v1', ROLLOUT - 6 * MINUTE, ROLLOUT - 4 * MINUTE + 10),
  ...pod('leaving', 'broken', 'v1', ROLLOUT, END, 0.5),
];
const CRASH = AT - 22 * MINUTE;
const RESTARTED = ['200', '500'].map((status_code) =>
  counter(
    'http_requests_total',
    { job: 'crash', instance: 'z:80', status_code },
    {
      from: AT - DAY,
      restarts: [CRASH],
      events: (time) => (status_code === '200' ? 1000 : time > CRASH + 2 * MINUTE ? 50 : 0),
    },
  ),
);

const LONG_ID = 'the-checkout-service-of-the-online-shop-in-the-eastern-region-of-europe';
const spec = (name: string, job = name) => `sli:
  name: ${name}
  source: { metric: 'http_requests_total{job="${job}"}' }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9%, budget_period: 7d }
`;
const files = {
  'slo-specs/all.yaml': [
    spec('shop'),
    spec('young'),
    spec('crash'),
    spec('leaving'),
    spec('tagged'),
    spec('untagged'),
    spec(LONG_ID, 'shop'),
  ].join('---\n'),
};

let url: string;
beforeAll(
  async () =>
    ({ url } = await startPrometheus([...SHOP, ...YOUNG, ...RESTARTED, ...CANARIES, ...LEAVING])),
);

const run = (line: string, options?: RunOptions) =>
  runCli([...line.split(' '), '--url', url], { files, ...options });
const inspect = async (line: string): Promise<Inspection> =>
  JSON.parse((await run(`inspect ${line} -o json`)).stdout);
const screen = async (line: string) => (await run(line)).stdout.replace(/\s+/g, ' ');

describe('what changed', () => {
  test('the rollout at the onset, and the rollback', async () => {
    const text = await screen('inspect shop');
    expect(text).toContain('11:47, at the onset: rollout of version v1 → v2 (2 started, 2 ended)');
    // Without a staleness marker, the server shows an ended process for five more minutes.
    expect(text).toContain('11:57, 10m after: i and j started');
    const { changes } = await inspect(`shop --at ${AT + 10 * MINUTE}`);
    expect(changes).toMatchObject([
      {
        time: formatInstant(ROLLOUT),
        started: [{ pod: 'g' }, { pod: 'h' }],
        ended: [{ pod: 'e' }, { pod: 'f' }],
      },
      {
        time: formatInstant(ROLLBACK),
        started: [{ pod: 'i' }, { pod: 'j' }],
        ended: [{ pod: 'g' }, { pod: 'h' }],
      },
    ]);
  });

  test.each([
    ['tagged', 'rollout of version v1 → v2 (4 started, 4 ended)', 'v3'],
    ['untagged', 'rollout (new2, new4 and 2 more started, 4 ended)', 'v1'],
  ])('a %s canary is not folded into the rollout before it', async (id, rollout, version) => {
    expect(await screen(`inspect ${id}`)).toContain(
      `11:39, 8m before: ${rollout} Change 11:47, at the onset: canary started (version=${version})`,
    );
  });

  test('an end is the last sample, though the server hides that one scrape later', async () => {
    const proxy = await startProxy(url, ({ params }, forward) =>
      params.query?.startsWith('max by (job, instance, pod')
        ? forward({ params: { ...params, lookback_delta: '15s' } })
        : undefined,
    );
    const { stdout } = await runCli(['inspect', 'leaving', '--url', proxy.url, '-o', 'json'], {
      files,
    });
    expect(JSON.parse(stdout).changes[0]).toMatchObject({
      time: formatInstant(ROLLOUT - 10 * MINUTE - 25),
      ended: [{ pod: 'early' }],
    });
  });

  test('a process that ends soon after its start is no rollout', async () => {
    expect(await screen(`inspect leaving --at ${AT + 10 * MINUTE}`)).toMatch(
      /11:41, [56]m before: brief started.* 11:43, 3m before: brief ended/,
    );
  });

  test('a restart shortly before it', async () => {
    expect(await screen('inspect crash')).toMatch(/11:38, [12]m before: z:80 restarted/);
  });
});

describe('whether the fix worked', () => {
  test('three minutes after a rollback, it is recovering', async () => {
    const { verdict, latest, incident } = await inspect('shop');
    expect(verdict).toMatch(
      /^Recovering: 0× in the last 1m\. Burned .* stopped 3m ago; .* A critical alert still fires\.$/,
    );
    const total = truth(
      SHOP.filter(({ kind }) => kind === 'counter'),
      last(MINUTE),
    );
    expect(latest).toEqual({
      window: '1m',
      total,
      bad: 0,
      charged: 0,
      burnRate: 0,
      recovering: true,
    });
    expect(incident?.end).toBe(formatInstant(ROLLBACK));
  });

  test('before it, it is not, and each time left names its rate', async () => {
    const text = await screen(`inspect shop --at ${ROLLBACK}`);
    expect(text).not.toContain('Recovering');
    expect(text).toContain('Now 40× in the last 1m');
    const [, checked] =
      /enough for (.+?) at the last hour's rate/.exec(
        await screen(`check --id shop --at ${ROLLBACK}`),
      ) ?? [];
    expect(text).toContain(`at the incident's rate; slo check says ${checked}, at the last hour's`);
  });
});

test('both the version and the route are named', async () => {
  const { contributors } = await inspect('shop');
  expect(contributors).toMatchObject([
    { label: 'version', value: 'v2', share: 1 },
    { label: 'route', value: '/pay', share: 1 },
  ]);
});

test("a young SLO's incident and chart begin with its data", async () => {
  const { incident, history } = await inspect('young');
  expect(incident?.start).toBe(formatInstant(BIRTH));
  expect(history.length).toBeLessThan(30);
  expect(await screen('inspect young')).toContain('Onset 2026-05-20 11:52 UTC or earlier');
});

test.each(['table', 'markdown'])(
  'a burn that fires no rule yet is not headed ok in the %s',
  async (format) => {
    const line = `shop --at ${ROLLOUT + 2 * MINUTE}`;
    expect((await inspect(line)).results[0].status).toBe('ok');
    expect(await screen(`inspect ${line} -o ${format}`)).toMatch(
      /^(▲|## ⚠️) BURNING.* Burning|^(▲|## ⚠️) BURNING.*\*\*Burning/,
    );
  },
);

test("a pipe gets the graphs' addresses only with --links", async () => {
  expect(await screen('inspect shop')).not.toContain('http://');
  expect(await screen('inspect shop --links')).toContain(`${url}/graph?`);
});

test('--timezone is also that of a time without an offset', async () => {
  const since = '--since 2026-05-20T13:00 --timezone Europe/Berlin';
  expect((await inspect(`shop ${since}`)).history[0].start).toBe(formatInstant(AT - HOUR));
  expect(await screen(`verify --id shop ${since}`)).toContain('1h since 2026-05-20T13:00:00+02:00');
});

test('--timezone leaves no time in UTC', async () => {
  const text = await screen('inspect shop --timezone Asia/Kolkata');
  expect(text).toContain('Onset 2026-05-20 17:17 UTC+5:30, ended 17:27');
  expect(text).toMatch(/12:00 13:00 .* 17:00/);
  expect(text).not.toMatch(/UTC(?!\+5:30)|11:47/);
  expect(await screen('backtest --id shop --timezone Asia/Kolkata')).toMatch(
    /17:30 UTC\+5:30.* 2026-05-20 17:2\d/,
  );
});

test.each([
  [
    `inspect ${LONG_ID}`,
    /Burning [^]*Firing +critical 1h\/5m[^]*Burn rate[^]*└[^]*ok → CRITICAL\./,
  ],
  [`check --id ${LONG_ID}`, /ok → CRITICAL\./],
])('at 80×24, %s --watch keeps what matters on the screen', async (command, expected) => {
  const stop = new AbortController();
  let now = AT - HOUR;
  const { stdout } = await run(`${command} --timezone Europe/Berlin --watch 1s`, {
    tty: true,
    rows: 24,
    now: () => now,
    signal: stop.signal,
    onStdout: (soFar) =>
      soFar.includes('* 13:57') ? stop.abort() : soFar.includes('Updated') && (now = ROLLBACK),
  });
  const frame = stdout.split('\x1b[?1049l')[0].split('\x1b[H').at(-1) ?? '';
  const lines = stripVTControlCharacters(frame).split('\n');
  expect(lines.length).toBeLessThanOrEqual(24);
  expect(
    lines
      .map((line) => line.slice(0, 80))
      .join('\n')
      .replace(/\n {2}(?=\S)/g, ' '),
  ).toMatch(expected);
});
