import { boundariesFor } from '../../../src/core/engine/boundaries';
import { DEFAULT_POLICY, gate, gateResult } from '../../../src/core/engine/gate';
import { judge } from '../../../src/core/engine/judge';
import { type GatePolicy, outageIn } from '../../../src/core/model/result';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import type { Uncertainty } from '../../../src/core/model/timeline';
import { backtestResults, replayBoundaries, replaySpan } from '../../../src/features/backtest';
import { reviewOf } from '../../features/report/fixtures';
import {
  ago,
  AT,
  type Burst,
  codesOf,
  judgeOne,
  measured,
  only,
  sloWith,
  steady,
  timelineOf,
  uncertain,
  USUAL_RULES,
} from './fixtures';

/** A budget of 10,000 bad events, of which half is spent. */
const HALF: Burst[] = [[ago(9 * DAY), 5000, 994_000], ...steady(HOUR, 0, 100)];
const SPENT: Burst[] = [...HALF, [ago(8 * DAY), 6000, 0]];
const OLD = 8 * DAY;

const judged = (bursts: Burst[], ...uncertainties: Uncertainty[]) =>
  judgeOne({ alerts: USUAL_RULES }, { bursts, uncertainties });

test('too few events to move a figure give no note', () => {
  expect(judged(HALF, uncertain(OLD, 2))).toMatchObject({ status: 'ok', notes: [] });
});

test('the note gives the series, the time, the events, the other reading and the remedy', () => {
  const result = judged(HALF, uncertain(OLD, 1000, 0));
  expect(result).toMatchObject({ status: 'ok', bad: 5000, notes: [{ code: 'uncertain_counts' }] });
  expect(result.notes[0]?.message).toMatch(
    /^The count of 1,000 events \(1,000 bad\) is uncertain, in requests_total\{pod="a"\} at \d{4}-.* UTC\. The series began at a high value\. Read the other way, 40% of the budget is left\. Export process_start_time_seconds\.$/,
  );
});

test('several are summed up in one note', () => {
  const { notes } = judged(HALF, uncertain(OLD, 300), uncertain(OLD + DAY, -700));
  expect(only(notes).message).toContain('1,000 events (1,000 bad) is uncertain, in 2 places');
});

test.each<[string, Burst[], Uncertainty[], Partial<GatePolicy>, string, number]>([
  ['a pass that could be a spent budget', HALF, [uncertain(OLD, 6000)], {}, 'error', 3],
  ['a pass that could be a page', HALF, [uncertain(MINUTE, 1500)], {}, 'error', 3],
  ['a failure that could be a pass', SPENT, [uncertain(OLD, -6000)], {}, 'error', 3],
  ['a failure either way', SPENT, [uncertain(OLD, -500)], {}, 'exhausted', 1],
  [
    'two that matter only together',
    HALF,
    [uncertain(OLD, 3e3), uncertain(OLD, 3e3)],
    {},
    'error',
    3,
  ],
  ['two that would cancel out', HALF, [uncertain(OLD, 6e3), uncertain(OLD, -5e3)], {}, 'error', 3],
  ['good events that may be old', HALF, [uncertain(OLD, 0, -600_000)], {}, 'error', 3],
  ['no gate', HALF, [uncertain(OLD, 6000)], { failOn: 'never' }, 'ok', 0],
  ['no gate on the budget', SPENT, [uncertain(OLD, -6000)], { minBudget: 'off' }, 'exhausted', 0],
  ['a minimum between the readings', HALF, [uncertain(OLD, 1000)], { minBudget: 0.45 }, 'error', 3],
  ['a minimum above both', HALF, [uncertain(OLD, 6000)], { minBudget: 0.6 }, 'ok', 1],
  ['one event at the very minimum', HALF, [uncertain(OLD, 1)], { minBudget: 0.5 }, 'error', 3],
  ['a possible warning', HALF, [uncertain(HOUR, 400)], {}, 'ok', 0],
  ['the same when warnings fail', HALF, [uncertain(HOUR, 400)], { failOn: 'warning' }, 'error', 3],
  ['forgiven missing data', HALF, [uncertain(OLD, 6000)], { onNoData: 'pass' }, 'error', 3],
])('%s', (_, bursts, uncertainties, policy, status, exit) => {
  const result = judged(bursts, ...uncertainties);
  const gated = gateResult(result, { ...DEFAULT_POLICY, ...policy });
  expect([gated.status, gate([result], policy)]).toEqual([status, exit]);
  expect(codesOf(gated)).toEqual(['uncertain_counts']);
  expect(gated.reason === gated.notes[0]?.message).toBe(status === 'error');
  expect(gate([JSON.parse(JSON.stringify(gated))], policy)).toBe(exit);
});

test('samples in maintenance or before the period are not at stake', () => {
  const maintenance = [{ kind: 'once', span: { start: ago(OLD + 1), end: ago(OLD) } }] as const;
  const uncertainties = [uncertain(OLD, 6000), uncertain(31 * DAY, 6000)];
  expect(judgeOne({ maintenance }, { bursts: HALF, uncertainties }).uncertainty).toBeUndefined();
});

test("a member's uncertainty is its composite's", () => {
  const members = [{ slo: sloWith({ id: 'cart' }), weight: 1 }];
  const slo = sloWith({ indicator: { kind: 'composite', method: 'weighted', members } });
  const history = { bursts: HALF, uncertainties: [uncertain(OLD, 6000)] };
  const own = measured(timelineOf(boundariesFor(slo, AT), [history]));
  expect(only(judge(slo, { kind: 'composite', members: [own] }, AT)).status).toBe('error');
});

test('a report cannot tell when the other reading misses the target', () => {
  const verdictWith = (bad: number) =>
    only(
      reviewOf('current', { histories: [{ bursts: HALF, uncertainties: [uncertain(OLD, bad)] }] }),
    );
  expect([1000, 6000].map((bad) => verdictWith(bad).verdict)).toEqual(['met', 'error']);
});

test('a backtest notes samples that move only the burn rate of their own hour', () => {
  const slo = sloWith({ alerts: USUAL_RULES });
  const span = replaySpan(slo, AT);
  const bursts: Burst[] = [...HALF, [ago(OLD), 0, 10]];
  const history = { bursts, uncertainties: [uncertain(OLD, 5)] };
  const measurements = measured(timelineOf(replayBoundaries(slo, span), [history]));
  expect(codesOf(only(backtestResults(slo, measurements, span, [])))).toEqual(['uncertain_counts']);
});

test('--watch shows such an error as a result, and not as a server that is out', () => {
  expect(outageIn([judged(HALF, uncertain(OLD, 6000))])).toBeUndefined();
});
