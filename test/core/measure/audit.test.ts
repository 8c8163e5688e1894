// What a sum hides, beside a busy series that makes it grow in every hour.
import { sum } from '../../../src/core/model/collections';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries } from '../../../src/core/model/timeline';
import { AT, counter, gauge, last, startPrometheus, truth } from '../../support';
import { codesOf, measureOne, requestsOf } from './support';

const SPAN = last(5 * DAY);
const schedule = { from: AT - 6 * DAY, interval: 5 * MINUTE };

/** The busy route makes the sum grow in every hour, so only an audit shows what the quiet one did. */
const QUIET = {
  reset: { restarts: [AT - 3 * DAY - 20 * MINUTE] },
  away: { gaps: [[AT - 3 * DAY, AT - 3 * DAY + 9 * HOUR]] },
};
const routesOf = (job: keyof typeof QUIET) =>
  Object.entries({ '/busy': { events: 5000 }, '/quiet': { events: 1, ...QUIET[job] } }).map(
    ([route, options]) =>
      counter(
        'requests_total',
        { job, instance: 'a', route, status: '200' },
        { ...schedule, ...options },
      ),
  );

let url: string;
beforeAll(async () => {
  const started = { ...schedule, value: () => schedule.from };
  const history = Object.keys(QUIET).flatMap((job) => [
    ...routesOf(job),
    gauge('process_start_time_seconds', { job, instance: 'a' }, started),
  ]);
  ({ url } = await startPrometheus(history));
});

/** A series that is away moves events between hours, so the two sides of its absence are compared. */
const MIDDLE = AT - 3 * DAY + 4 * HOUR;

function summaryOf(timeline) {
  const [{ total }] = timeline.groups;
  const middle = timeline.boundaries.indexOf(MIDDLE);
  return {
    events: [total.slice(0, middle), total.slice(middle)].map(sum),
    notes: codesOf(timeline),
  };
}

describe.each(['reset', 'away'] as const)('a series that was %s', (job) => {
  const [busy, quiet] = routesOf(job);
  // What a series counts while it is away belongs to the sample with which it is back.
  const quietUntil = QUIET[job].gaps?.[0][0] ?? MIDDLE;
  const first = truth(busy, { ...SPAN, end: MIDDLE }) + truth(quiet, { ...SPAN, end: quietUntil });
  const exact = { events: [first, truth([busy, quiet], SPAN) - first], notes: [] };

  test('is counted rightly', async () => {
    const ask = { indicator: requestsOf(job), boundaries: gridBoundaries(SPAN, HOUR) };
    expect(summaryOf(await measureOne(url, ask))).toEqual(exact);
  });
});
