import fc from 'fast-check';
import { boundariesFor } from '../../../src/core/engine/boundaries';
import { burnRate, remainingBudget } from '../../../src/core/engine/budget';
import { gate } from '../../../src/core/engine/gate';
import { judge } from '../../../src/core/engine/judge';
import { sum } from '../../../src/core/model/collections';
import { wholePeriod } from '../../../src/core/model/period';
import { DAY, HOUR } from '../../../src/core/model/time';
import { sortedBoundaries } from '../../../src/core/model/timeline';
import {
  ago,
  AT,
  type Burst,
  judgeOne,
  measured,
  only,
  sloWith,
  timelineOf,
  USUAL_RULES,
} from './fixtures';

fc.configureGlobal({ seed: 20_260_520, numRuns: 150 });

const age = fc.oneof(fc.nat(HOUR), fc.nat(DAY), fc.nat(32 * DAY));
const burst = fc
  .tuple(age, fc.nat(300), fc.nat(100_000))
  .map(([back, bad, good]): Burst => [ago(back), bad, bad + good]);
const history = fc.array(burst, { maxLength: 20 });
const target = fc.constantFrom(0.9, 0.99, 0.995, 0.999, 0.9995, 0.9999, 0.99999);
const maintenance = fc.array(
  fc.tuple(age, fc.integer({ min: 1, max: 5 * DAY })).map(([back, length]) => {
    return { kind: 'once', span: { start: ago(back), end: ago(back) + length } } as const;
  }),
  { maxLength: 4 },
);

test('the budget is 0 exactly when decimal arithmetic says so, and one more failure overspends it', () => {
  const allowedInMillion = fc.integer({ min: 1, max: 400_000 });
  fc.assert(
    fc.property(allowedInMillion, fc.integer({ min: 1, max: 100_000 }), (allowed, millions) => {
      const goal = Number(`0.${1e6 - allowed}`);
      const [total, bad] = [millions * 1e6, millions * allowed];
      expect(remainingBudget({ total, bad }, goal)).toBe(0);
      expect(burnRate({ total, bad }, goal)).toBe(1);
      expect(remainingBudget({ total, bad: bad + 1 }, goal)).toBeLessThan(0);
      expect(remainingBudget({ total, bad: bad - 1 }, goal)).toBeGreaterThan(0);
    }),
    { numRuns: 2000 },
  );
});

test('the counts are the events in the period and outside maintenance', () => {
  fc.assert(
    fc.property(history, maintenance, (bursts, planned) => {
      const counted = bursts.filter(
        ([at]) =>
          at > ago(30 * DAY) && !planned.some(({ span }) => at > span.start && at <= span.end),
      );
      expect(judgeOne({ maintenance: planned }, bursts)).toMatchObject({
        bad: sum(counted.map(([, bad]) => bad)),
        total: sum(counted.map(([, , total]) => total)),
      });
    }),
  );
});

test('further boundaries change nothing', () => {
  fc.assert(
    fc.property(history, maintenance, fc.array(age), (bursts, planned, ages) => {
      const slo = sloWith({ alerts: USUAL_RULES, maintenance: planned });
      const judged = (boundaries: number[]) =>
        only(judge(slo, measured(timelineOf(boundaries, [{ bursts }])), AT));
      const needed = boundariesFor(slo, AT);
      expect(judged(sortedBoundaries([...needed, ...ages.map(ago)]))).toEqual(judged(needed));
    }),
  );
});

test('a result survives JSON, and is overspent exactly when the SLI misses the target', () => {
  fc.assert(
    fc.property(history, target, (bursts, goal) => {
      const result = judgeOne({ target: goal, alerts: USUAL_RULES }, bursts);
      expect(JSON.parse(JSON.stringify(result))).toStrictEqual(result);
      expect((result.budget.remaining ?? 0) < 0).toBe((result.sli ?? 1) < goal);
      expect(result.reason).not.toMatch(/NaN|undefined|null|Infinity/);
    }),
  );
});

test('more of the same traffic changes neither the budget nor an alert', () => {
  fc.assert(
    fc.property(history, target, fc.integer({ min: 2, max: 1000 }), (bursts, goal, factor) => {
      const fields = { target: goal, alerts: USUAL_RULES };
      const { status, alerts, budget } = judgeOne(fields, bursts);
      const scaled = bursts.map(([at, bad, total]): Burst => [at, bad * factor, total * factor]);
      expect(judgeOne(fields, scaled)).toMatchObject({
        status,
        alerts,
        budget: { remaining: budget.remaining },
      });
    }),
  );
});

test('turning good events bad never opens the gate, ends an alert or adds budget', () => {
  fc.assert(
    fc.property(history, target, fc.nat(500), (bursts, goal, more) => {
      const fields = { target: goal, alerts: USUAL_RULES };
      const before = judgeOne(fields, bursts);
      const after = judgeOne(
        fields,
        bursts.map(([at, bad, total]): Burst => [at, Math.min(total, bad + more), total]),
      );
      expect(gate([after])).toBeGreaterThanOrEqual(gate([before]));
      expect(after.budget.remaining ?? 1).toBeLessThanOrEqual(before.budget.remaining ?? 1);
      expect(before.alerts.filter(({ firing }, i) => firing && !after.alerts[i]?.firing)).toEqual(
        [],
      );
    }),
  );
});

test('calendar periods follow each other without a gap, in any zone', () => {
  const unit = fc.constantFrom('day', 'week', 'month', 'quarter', 'year');
  const zone = fc.constantFrom(...Intl.supportedValuesOf('timeZone'));
  fc.assert(
    fc.property(
      unit,
      zone,
      fc.integer({ min: ago(700 * DAY), max: AT + 700 * DAY }),
      (unit, timezone, at) => {
        const period = { kind: 'calendar', unit, timezone } as const;
        const { start, end } = wholePeriod(period, at);
        const dayOf = (time: number) =>
          new Date(time * 1000).toLocaleDateString('en', { timeZone: timezone });
        expect(start <= at && at < end).toBe(true);
        expect(wholePeriod(period, end).start).toBe(end);
        expect(dayOf(start - 1)).not.toBe(dayOf(start));
      },
    ),
  );
});
