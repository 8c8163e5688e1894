// A large first run takes restarts from the start times alone, and has to say so.
import { openLedger } from '../../src/ledger/ledger';
import { DAY, HOUR, MINUTE } from '../../src/model/time';
import { gridBoundaries } from '../../src/model/timeline';
import { AT, counter, gauge, last, startPrometheus, tempFolder, truth } from '../support';
import { codesOf, measureOne, requestsOf, totals } from './support';

const target = { job: 'shop', instance: 'a' };
const schedule = { from: AT - 6 * DAY, interval: 5 * MINUTE };
const route = (name: string, options: object) =>
  counter('requests_total', { ...target, route: name, status: '200' }, { ...schedule, ...options });
// The sum of both grows in the hour of the reset, so only a look at single series shows it.
const series = [
  route('/busy', { events: 5000 }),
  route('/quiet', { events: 1, restarts: [AT - 3 * DAY - 20 * MINUTE] }),
];
const ask = { indicator: requestsOf('shop'), boundaries: gridBoundaries(last(5 * DAY), HOUR) };
const expected = truth(series, last(5 * DAY));

let url: string;
beforeAll(async () => {
  const value = () => schedule.from;
  const startTime = gauge('process_start_time_seconds', target, { ...schedule, value });
  ({ url } = await startPrometheus([...series, startTime]));
});

test('a small service is audited throughout, and has no note', async () => {
  const timeline = await measureOne(url, ask);
  expect([totals(timeline).total, codesOf(timeline)]).toEqual([expected, []]);
});

test('a large one has a note for as long as it rests on such hours, and a refresh settles it', async () => {
  const folder = tempFolder();
  const count = (options = {}, own = ask) =>
    measureOne(url, own, {
      auditedSeriesDays: 0,
      ledger: openLedger(folder, (warning) => expect(warning).toBeUndefined()),
      ...options,
    });
  for (const timeline of [await count(), await count()]) {
    expect(totals(timeline).total).toBeLessThan(expected);
    expect(codesOf(timeline)).toEqual(['unaudited']);
  }
  const today = { ...ask, boundaries: gridBoundaries(last(DAY), HOUR) };
  expect(codesOf(await count({}, today))).toEqual([]);

  for (const timeline of [await count({ recount: true }), await count()]) {
    expect([totals(timeline).total, codesOf(timeline)]).toEqual([expected, []]);
  }
});
