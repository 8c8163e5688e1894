import { DAY, formatInstant, HOUR, MINUTE, secondsOf } from '../../../src/core/model/time';
import { AT, runCli, type Server, startPrometheus, tempFolder } from '../../support';
import { ago, between, service, specFor } from './services';

const outage = (start: number, length: number, bad: number, usual = 0) =>
  between(start, start + length, bad, usual);
const twoOutages = (time: number) =>
  outage(ago(6 * DAY), HOUR, 200)(time) + outage(ago(3 * DAY), HOUR, 100, 0.2)(time);

// AT is a Wednesday noon, so the calendar week began two and a half days before it.
const MONDAY = ago(2.5 * DAY);
const NEXT_MONDAY = MONDAY + 7 * DAY;
const ahead = { to: NEXT_MONDAY + DAY };
const nights = (time: number) => (time % DAY <= 6 * HOUR && time % DAY > 0 ? 10 : 130);

let server: Server;
beforeAll(async () => {
  server = await startPrometheus([
    ...service('calm', 100, 0.2),
    ...service('twice', 100, twoOutages, ahead),
    ...service('leaky', 100, 2),
    ...service('new', 100, outage(ago(20 * MINUTE), 5 * MINUTE, 50), { from: ago(40 * MINUTE) }),
    ...service('zones', 100, 0, { labels: { zone: 'a' } }),
    ...service('zones', 100, twoOutages, { labels: { zone: 'b' } }),
    ...service('monday', nights, outage(MONDAY, 50 * MINUTE, 10), {
      ...ahead,
      from: MONDAY - 8 * DAY,
    }),
  ]);
});
afterAll(() => server.stop());

const run = (spec: string, ...args: string[]) =>
  runCli(['check', '-', '--url', server.url, ...args], {
    stdin: spec,
    now: NEXT_MONDAY + DAY,
    tty: true,
    env: { NO_COLOR: '1' },
    columns: 300,
  });

async function check(spec: string, at = AT, ...args: string[]) {
  const { code, stdout } = await run(spec, '--at', String(at), '-o', 'json', ...args);
  const { results } = JSON.parse(stdout);
  return { code, results, ...results[0] };
}

describe('recoversAt', () => {
  const quiet = { alerting: { burn_rate_alerts: [] } };

  test.each(['0%', '-50%', '50%'])('is the hour in which the gate opens at %s', async (minimum) => {
    const spec = specFor('twice', { ...quiet, policy: { min_budget: minimum } });
    const { code, budget } = await check(spec);
    const time = secondsOf(budget.recoversAt);
    const [before, then] = [await check(spec, time - HOUR), await check(spec, time)];
    expect([code, before.code, then.code, then.budget.recoversAt]).toEqual([1, 1, 0, null]);
  });

  test('is shown with the failure, for the groups that need it', async () => {
    const spec = specFor('zones', { group_by: 'zone' });
    const { results } = await check(spec);
    expect(results.map(({ budget }) => budget.recoversAt)).toEqual([
      null,
      formatInstant(AT + DAY + HOUR),
    ]);
    expect((await run(spec, '--at', String(AT))).stdout).toContain(
      'With errors at their usual level, the budget recovers by 2026-05-21 13:00 UTC, in 1d 1h.',
    );
  });

  test('is null, with a note, when the usual errors are too many', async () => {
    const { budget, notes } = await check(specFor('leaky'));
    expect([budget.recoversAt, notes.map(({ code }) => code)]).toEqual([null, ['no_recovery']]);
    expect(notes[0].message).toContain('the usual errors alone spend too much');
  });

  test("does not take a new service's first incident for its usual errors", async () => {
    const { notes } = await check(specFor('new'));
    expect(notes.find(({ code }) => code === 'no_recovery').message).toContain(
      'too little history',
    );
  });

  test('costs no query while the budget is above its minimum', async () => {
    const queries = async (...args: string[]) => {
      const common = ['--at', String(AT), '--verbose', '--no-ledger'];
      const { stderr } = await run(specFor('calm'), ...common, ...args);
      return stderr.split('\n').length;
    };
    expect(await queries('--min-budget', '50%')).toBe(await queries('--fail-on', 'never'));
  });

  test('is the same from a warm ledger', async () => {
    const args = ['--ledger', tempFolder()];
    const cold = await check(specFor('twice'), AT, ...args);
    const warm = await check(specFor('twice'), AT, ...args);
    expect(warm.fromLedger).toBeGreaterThan(0.9);
    expect(warm.budget).toEqual(cold.budget);
  });
});

describe('a calendar period with bad minutes at its start', () => {
  const specOf = (target: object = {}, keys: object = {}) =>
    specFor('monday', {
      target: { success_rate: '99%', budget_period: 'calendar week', ...target },
      alerting: { burn_rate_alerts: [] },
      ...keys,
    });
  const early = MONDAY + 3 * HOUR;
  const soFar = { budget_basis: 'so_far' };

  test('is projected, from a quiet night, to what its end shows', async () => {
    const [first, last] = [
      await check(specOf(soFar), early),
      await check(specOf(soFar), NEXT_MONDAY - 1),
    ];
    expect([first.status, first.code]).toEqual(['exhausted', 1]);
    expect(first.budget.projectedRemaining).toBeCloseTo(last.budget.remaining, 2);
    expect(last.budget.projectedRemaining).toBeCloseTo(last.budget.remaining, 4);
  });

  test('recovers as good events add up, under so_far', async () => {
    const time = secondsOf((await check(specOf(soFar), early)).budget.recoversAt);
    expect(time - early).toBeLessThan(12 * HOUR);
    expect((await check(specOf(soFar), time + 3 * HOUR)).code).toBe(0);
  });

  test("passes by the whole period's budget, and says why", async () => {
    const { code, status, budget } = await check(specOf(), early);
    expect([code, status, budget.recoversAt]).toEqual([0, 'ok', null]);
    expect(budget.remaining).toBe(budget.projectedRemaining);
    expect(budget.allowedBad).toBeCloseTo(500 / (1 - budget.remaining));
    const { stdout } = await run(specOf(), '--at', String(early));
    expect(stdout).toMatch(/ok +monday.* 95%[^]*The SLI so far is below the target/);
  });

  test('that fails by its projection recovers with the next period', async () => {
    const spec = specOf({}, { policy: { min_budget: '99%' } });
    const { code, budget } = await check(spec, early);
    expect([code, budget.recoversAt]).toEqual([1, formatInstant(NEXT_MONDAY)]);
  });

  test('expects no traffic from the maintenance that is to come', async () => {
    const maintenance = { from: formatInstant(MONDAY + 3.5 * DAY), to: formatInstant(NEXT_MONDAY) };
    const spent = async (keys: object) =>
      1 - (await check(specOf({}, keys), early)).budget.projectedRemaining;
    expect((await spent({ maintenance })) / (await spent({}))).toBeCloseTo(2, 1);
  });

  test('has no projection once it is rolling', async () => {
    expect((await check(specFor('calm'))).budget.projectedRemaining).toBeNull();
    expect((await run(specOf({ budget_basis: 'projected', budget_period: '7d' }))).code).toBe(2);
  });
});
