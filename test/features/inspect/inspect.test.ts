import { stripVTControlCharacters } from 'node:util';
import { entryOf } from '../../../src/core/model/collections';
import { DAY, formatInstant, HOUR, MINUTE, secondsOf } from '../../../src/core/model/time';
import type { Inspection } from '../../../src/features/inspect/types';
import {
  AT,
  last,
  runCli,
  type RunOptions,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
  truth,
} from '../../support';
import { BLACKOUT, FILES, HEALED, HISTORY, HOSTILE, ONSET, RARE_FAILURE } from './faults';

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(HISTORY)));

const run = (args: string[], options?: RunOptions) =>
  runCli(['inspect', '--url', url, '--no-ledger', ...args], { files: FILES, ...options });

/** Many tests read the same inspection, so each is made once. */
const made = new Map<string, ReturnType<typeof run>>();

async function inspect(...args: string[]): Promise<Inspection> {
  const { code, stdout, stderr } = await entryOf(made, args.join(' '), () =>
    run([...args, '--output', 'json']),
  );
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

const named = ({ contributors }: Inspection) =>
  contributors.map((one) => `${one.label}=${one.value}`);

function expectNear(instant: string | null | undefined, time: number) {
  expect(Math.abs(Date.parse(instant ?? '') / 1000 - time)).toBeLessThanOrEqual(5 * MINUTE);
}

describe('with little to go on', () => {
  test('a young server has a rate', async () => {
    const { comparison } = await inspect('young');
    expect(comparison?.window).toBe('5m');
    expect(comparison?.signals[0]).toMatchObject({ name: 'rate', now: expect.anything() });
  });

  test('minutes without samples are not called calm', async () => {
    expect((await inspect('blind')).verdict).toMatch(/^No samples in the last 5m.*may be down/);
  });

  test('a single failure is placed, though it proves nothing', async () => {
    const { stdout } = await run(['runs']);
    expect(stdout).toContain('Every bad event is in instance=b');
    expect(stdout).not.toContain('Nothing stands out');
  });
});

describe('onset and contributors', () => {
  test.each([
    ['pod', ONSET.recent, ['instance=c']],
    ['zone', ONSET.hours, ['zone=west']],
    ['leak', ONSET.days, ['instance=b']],
    ['even', ONSET.recent, []],
    ['routes', ONSET.recent, ['handler=/cart', 'instance=c']],
    ['good', ONSET.recent, ['instance=c']],
    ['own', ONSET.recent, []],
    ['ratio', ONSET.recent, []],
    ['queue', ONSET.recent, ['instance=b']],
    ['journey', ONSET.recent, ['slo=pod', 'instance=c']],
    ['weighted', ONSET.recent, ['slo=pod', 'instance=c']],
  ])('of %s', async (id, onset, contributors) => {
    const inspection = await inspect(id);
    expectNear(inspection.onset, onset);
    expect(named(inspection)).toEqual(contributors);
    expect(Date.parse(inspection.history[0].start) / 1000).toBeLessThan(onset);
  });

  test('a healthy service has neither, though its few errors have a favourite pod', async () => {
    const inspection = await inspect('healthy');
    expect(inspection).toMatchObject({ onset: null, incident: null, contributors: [] });
    expect(inspection.verdict).toMatch(/^No incident\./);
  });

  test('traffic that has stopped is no incident, but the verdict tells of it', async () => {
    expect((await inspect('deserted')).verdict).toMatch(/^No incident, but rate is down\./);
  });

  test('an incident that is over has an end', async () => {
    const { onset, incident, outlook } = await inspect('healed');
    expectNear(onset, HEALED.start);
    expectNear(incident?.end, HEALED.end);
    expect(outlook).toBeNull();
  });

  test('a single failure that makes a rule fire is its onset', async () => {
    const { onset, incident, verdict } = await inspect('quiet');
    expectNear(onset, RARE_FAILURE);
    expect(incident?.bad).toBe(1);
    expect(verdict).toContain('A warning alert still fires.');
  });

  test('an immediate alert begins with its event', async () => {
    const { onset, verdict, contributors } = await inspect('stuck');
    expectNear(onset, AT - 3 * MINUTE);
    expect(verdict).toContain('"Stuck" happened once');
    expect(contributors).toEqual([]);
  });

  test('a short --since hides no onset, and a long one blurs none', async () => {
    const [short, long] = [
      await inspect('zone', '--since', '1h'),
      await inspect('pod', '--since', '7d'),
    ];
    expectNear(short.onset, ONSET.hours);
    expect(short.history[0].start).toBe(formatInstant(AT - HOUR));
    expectNear(long.onset, ONSET.recent);
  });

  test('--at sees nothing that came later', async () => {
    expect(await inspect('pod', '--at', '1h ago')).toMatchObject({ onset: null });
  });
});

describe('figures', () => {
  const series = (status: RegExp) =>
    HISTORY.filter(({ labels }) => labels.job === 'pod' && status.test(labels.status_code ?? ''));

  test('the cost is the bad events since the onset, over the budget', async () => {
    const { incident, history, results, contributors } = await inspect('pod');
    const bad = truth(series(/500/), { start: ONSET.recent, end: AT });
    expect(incident?.bad).toBe(bad);
    expect(incident?.cost).toBeCloseTo(bad / (truth(series(/./), last(7 * DAY)) * 0.001), 9);
    expect(history.at(-1)?.remaining).toBe(results[0].budget.remaining);
    expect(contributors[0].share).toBeGreaterThan(0.99);
    expect(contributors[0].trafficShare).toBeCloseTo(0.15, 3);
  });

  test.each(['weighted', 'journey'])(
    'a member of %s has the events of the time that was searched',
    async (id) => {
      const { contributors, search } = await inspect(id);
      const span = { start: secondsOf(search?.start ?? ''), end: AT };
      expect(span.start % (5 * MINUTE)).not.toBe(0);
      expect(contributors[0]).toMatchObject({
        total: truth(series(/./), span),
        bad: truth(series(/500/), span),
      });
    },
  );

  test('so has a group', async () => {
    const { contributors, search } = await inspect('routes');
    const cart = HISTORY.filter(
      ({ labels }) => labels.job === 'routes' && labels.handler === '/cart',
    );
    const span = { start: secondsOf(search?.start ?? ''), end: AT };
    expect(contributors[0]).toMatchObject({ value: '/cart', total: truth(cart, span) });
  });

  test.each([
    ['pod', true],
    ['queue', true],
    ['own', false],
    ['ratio', false],
  ])('the times of %s are exact: %s', async (id, exact) => {
    const { incident, verdict } = await inspect(id);
    expect([incident?.exact, verdict.includes('since about')]).toEqual([exact, !exact]);
    const line = ['report', '--id', id, '--url', url, '-o', 'json'];
    const { results } = JSON.parse((await runCli(line, { files: FILES })).stdout);
    expect(results[0].incidents).toMatchObject([{ exact }]);
  });

  test('the rules of every kind of SLO stand as in a check', async () => {
    const ids = ['pod', 'routes', 'journey', 'queue', 'own'];
    const line = ['check', ...ids.flatMap((id) => ['--id', id]), '--url', url, '-o', 'json'];
    const checked = JSON.parse((await runCli(line, { files: FILES })).stdout).results;
    for (const id of ids) {
      const [{ status, alerts, budget, group }] = (await inspect(id)).results;
      expect(checked).toContainEqual(
        expect.objectContaining({ id, group, status, alerts, budget }),
      );
    }
  });

  test('rate, errors and percentiles stand beside yesterday and last week', async () => {
    const { comparison } = await inspect('pod');
    const before = (value: unknown, change: string | null) => ({
      yesterday: { value, change },
      lastWeek: { value, change },
    });
    expect(comparison).toMatchObject({
      histogram: 'web_request_duration_seconds',
      signals: [
        { name: 'rate', ...before(expect.closeTo(20_000 / 120, -1.5), null) },
        {
          name: 'errors',
          now: { value: expect.closeTo(0.045, 3) },
          ...before(expect.closeTo(0.0002, 4), 'up'),
        },
        {
          name: 'p50',
          now: { value: expect.closeTo(0.5, 3) },
          ...before(expect.closeTo(0.1, 3), 'up'),
        },
        { name: 'p95' },
        { name: 'p99', now: { value: 1, isLowerBound: true } },
      ],
    });
  });

  test('failed scrapes are a gap', async () => {
    const gaps = (await inspect('healthy')).history.filter(({ isGap }) => isGap);
    expectNear(gaps[0].start, BLACKOUT[0]);
    expectNear(gaps.at(-1)?.end, BLACKOUT[1]);
    expect((await run(['healthy'])).stdout).toMatch(/0× ┤[▁-█]+╎{11,13}[▁-█]/);
  });

  test.each(['pod', 'routes', 'queue', 'journey'])(
    'the links of %s hold queries that answer',
    async (id) => {
      const { links } = await inspect(id);
      expect(links.length).toBeGreaterThan(0);
      for (const link of links) {
        const query = new URL(link.url).searchParams.get('g0.expr') ?? '';
        const reply = await fetch(
          `${url}/api/v1/query?${new URLSearchParams({ query, time: String(AT) })}`,
        );
        expect((await reply.json()).data.result).not.toEqual([]);
      }
    },
  );
});

describe('--by and --where', () => {
  test('--by lists every value, and only of that label', async () => {
    const inspection = await inspect('pod', '--by', 'zone');
    expect(named(inspection)).toEqual(['zone=west']);
    expect(inspection.search?.breakdown.map(({ value }) => value)).toEqual(['west', 'east']);
  });

  test('--by with an unknown label suggests one', async () => {
    expect((await inspect('pod', '--by', 'zome')).notes[0].message).toContain('Did you mean zone?');
  });

  test.each(['pod', 'own', 'weighted'])(
    '--where narrows the incident of %s, not its budget',
    async (id) => {
      const [west, rest] = [
        await inspect(id, '--where', 'zone=west'),
        await inspect(id, '--where', 'instance!=c'),
      ];
      expectNear(west.onset, ONSET.recent);
      expect(rest.outlook).toBeNull();
      expect(rest.results[0]).toMatchObject({ status: 'critical', budget: west.results[0].budget });
    },
  );

  test('--where picks a group', async () => {
    const { results, onset } = await inspect('routes', '--where', 'handler=/home');
    expect(results.map(({ group }) => group.handler)).toEqual(['/home', '/cart']);
    expect(onset).toBeNull();
  });

  test('--where that matches nothing is not a clean bill of health', async () => {
    const { code, stdout } = await run(['pod', '--where', 'zone=wets']);
    expect(code).toBe(3);
    expect(stdout).toMatch(/Nothing matches zone=wets[^]*"west"/);
  });
});

describe('output', () => {
  test.each([40, 80, 140])('fits %d columns', async (columns) => {
    const { stdout } = await run(['pod'], { tty: true, columns });
    const text = stripVTControlCharacters(stdout);
    expect(Math.max(...text.split('\n').map(({ length }) => length))).toBeLessThanOrEqual(columns);
    expect(text).toMatch(/CRITICAL[^]*instance=c[^]*FIRING[^]*Burn rate[^]*▲[^]*Onset/);
  });

  test.each(['table', 'markdown'])('hostile names stay text in the %s', async (format) => {
    for (const id of ['odd', 'odd-groups']) {
      const { stdout } = await run([id, '--output', format]);
      expect(stdout).toContain('u001b');
      expect(stdout).not.toContain('\u001b');
      expect(stdout).not.toMatch(/^\s*::/m);
      if (format === 'markdown') expect(stdout).not.toMatch(/<script>|[^\\]`x|&gt;\|/);
    }
  });

  test('hostile names stay text in queries', async () => {
    const inspection = await inspect('odd', '--where', `handler=${HOSTILE}`);
    expectNear(inspection.onset, ONSET.recent);
  });
});

describe('when it cannot tell', () => {
  test.each([
    [['pdo'], 'Did you mean pod?'],
    [['pod', '--since', 'soon'], 'neither a duration nor a time'],
    [['pod', '--since', '10s'], 'must be 5m to 400d before'],
    [['pod', '--where', 'zone'], 'Write label=value'],
    [['routes', '--where', 'handler=/crat'], 'it has /cart and /home'],
    [['pod', '--watch', '-o', 'json'], 'json=FILE'],
  ])('%j is a usage error', async (args, message) => {
    expect(await run(args)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  test('no data exits 3, with the reason', async () => {
    const { code, stdout } = await run(['absent']);
    expect(code).toBe(3);
    expect(stdout).toMatch(/NO DATA[^]*job="absent"/);
  });

  test('a service that went dark exits 3, whatever its status', async () => {
    const { code, stdout } = await run(['dark']);
    expect(code).toBe(3);
    expect(stdout.split('\n')[1]).toMatch(/^No samples of web_requests_total for 1d /);
  });

  test('a refused side query costs only its part of the screen', async () => {
    const refusal = { status: 400, body: { status: 'error', errorType: 'bad_data', error: 'no' } };
    const proxy = await startProxy(url, ({ params }) =>
      params.query?.includes('histogram_quantile') ? refusal : undefined,
    );
    const inspection = await inspect('pod', '--url', proxy.url);
    expect(inspection.notes).toMatchObject([{ code: 'no_percentiles' }]);
    expect(named(inspection)).toEqual(['instance=c']);
  });

  test.each([
    ['look for rollouts', ({ query }) => query?.startsWith('max by (job, instance, pod')],
    [
      'compare with earlier days',
      ({ end, step }) => Number(end) === AT - DAY && Number(step) <= 300,
    ],
  ])('a failure to %s is told, and not shown as nothing', async (what, isRefused) => {
    const refusal = { status: 400, body: { status: 'error', errorType: 'bad_data', error: 'no' } };
    const proxy = await startProxy(url, ({ params }) => (isRefused(params) ? refusal : undefined));
    expect((await inspect('pod', '--url', proxy.url)).notes).toContainEqual({
      code: 'unanswered',
      message: expect.stringContaining(`Could not ${what}`),
    });
  });
});

test('VictoriaMetrics gives the same onset, culprit and percentiles', async () => {
  const victoria = await startVictoriaMetrics(HISTORY.filter(({ labels }) => labels.job === 'pod'));
  const [one, other] = [await inspect('pod'), await inspect('pod', '--url', victoria.url)];
  expect(other).toMatchObject({ onset: one.onset, contributors: one.contributors, notes: [] });
  expect(other.comparison?.signals.slice(2)).toMatchObject([
    { now: { value: expect.closeTo(0.5, 2) }, lastWeek: { change: 'up' } },
    {},
    { now: { value: 1, isLowerBound: true } },
  ]);
});

test('piped, --watch prints a line for each change', async () => {
  const stop = new AbortController();
  let now = AT - HOUR;
  const { stdout } = await run(['pod', '--watch', '1s'], {
    now: () => now,
    signal: stop.signal,
    onStdout: (soFar) => (soFar.includes('fires') ? stop.abort() : (now = AT)),
  });
  expect(stdout.split('\n').slice(0, 3)).toEqual([
    expect.stringMatching(/Z pod: ok\. No incident/),
    expect.stringMatching(/Z pod: ok → CRITICAL\. Burning .* in instance=c/),
    expect.stringMatching(/Z pod: critical rule 1h\/5m ≥ 3\.36× fires\.$/),
  ]);
});
