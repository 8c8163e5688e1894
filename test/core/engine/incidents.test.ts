import { findIncidents } from '../../../src/core/engine/incidents';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries } from '../../../src/core/model/timeline';
import { rhythm, seeded, simulate, wobble } from './traffic';

const NOW = 20_000 * DAY + 14 * HOUR;
const ALLOWED = 0.001;
const USUAL = 0.0002;
const WEEK_IN_DETAIL = gridBoundaries({ start: NOW - 7 * DAY, end: NOW }, 5 * MINUTE);
const SEEDS = Array.from({ length: 5 }, (_, seed) => seed);

type Fault = [from: number, to: number, ratio: number];

function incidentsOf(faults: Fault[], seed: number, { perMinute = 2000, spread = 0 } = {}) {
  const random = seeded(seed);
  const errorRatio = (time: number) => {
    const fault = faults.find(([from, to]) => time >= NOW - from && time < NOW - to);
    return (fault?.[2] ?? USUAL) * wobble(spread, random);
  };
  const service = { perMinute: (time: number) => perMinute * rhythm(time), errorRatio };
  return findIncidents(simulate(WEEK_IN_DETAIL, service, random), ALLOWED);
}

function expectOnset(onset: number | null | undefined, ago: number) {
  expect(Math.abs((onset ?? NaN) - (NOW - ago))).toBeLessThanOrEqual(5 * MINUTE);
}

test.each([
  ['steady', {}],
  ['bursty', { spread: 0.7 }],
  ['quiet', { perMinute: 5 }],
])('a healthy, %s service has no incident', (_, options) => {
  for (const seed of SEEDS) expect(incidentsOf([], seed, options)).toEqual([]);
});

test.each([
  ['a total outage', 3 * MINUTE, 1],
  ['a fast burn', 47 * MINUTE, 0.02],
  ['a burn of many hours', 17 * HOUR + 22 * MINUTE, 0.008],
  ['a burn of days', 4 * DAY + 13 * MINUTE, 0.005],
])('the onset of %s is found within five minutes', (_, ago, ratio) => {
  for (const seed of SEEDS) {
    const incidents = incidentsOf([[ago, 0, ratio]], seed);
    expect(incidents).toMatchObject([{ ongoing: true, end: NOW }]);
    expectOnset(incidents[0]?.onset, ago);
  }
});

test('an incident that is over has its end and its bad events', () => {
  const [incident, ...others] = incidentsOf([[5 * HOUR, 4 * HOUR, 0.05]], 1);
  expect(others).toEqual([]);
  expect(incident).toMatchObject({ start: NOW - 5 * HOUR, end: NOW - 4 * HOUR, ongoing: false });
  expect(incident.bad / incident.total).toBeCloseTo(0.05, 2);
});

test('a short lull does not end an incident, and a calm day does', () => {
  const faults: Fault[] = [
    [2 * DAY, 2 * DAY - HOUR, 0.05],
    [90 * MINUTE, 60 * MINUTE, 0.05],
    [45 * MINUTE, 0, 0.05],
  ];
  const incidents = incidentsOf(faults, 2);
  expect(incidents.map(({ ongoing }) => ongoing)).toEqual([false, true]);
  expectOnset(incidents[1].onset, 90 * MINUTE);
});

test('an incident that gets worse keeps its first onset', () => {
  const faults: Fault[] = [
    [2 * HOUR, HOUR, 0.01],
    [HOUR, 0, 0.2],
  ];
  expectOnset(incidentsOf(faults, 3).at(-1)?.onset, 2 * HOUR);
});

test('an outage on top of an old leak is an incident of its own', () => {
  const faults: Fault[] = [
    [33 * MINUTE, 0, 0.1],
    [4 * DAY, 0, 0.002],
  ];
  const incidents = incidentsOf(faults, 4);
  expect(incidents).toHaveLength(2);
  expectOnset(incidents[1].onset, 33 * MINUTE);
});

test('an outage is not dated from an old spike that left a leak behind', () => {
  const faults: Fault[] = [
    [40 * MINUTE, 0, 0.02],
    [40 * HOUR, 38 * HOUR, 0.2],
    [38 * HOUR, 0, 0.002],
  ];
  expectOnset(incidentsOf(faults, 1).at(-1)?.onset, 40 * MINUTE);
});

test('an outage on top of an old leak ends when the leak is all that is left', () => {
  const faults: Fault[] = [
    [2 * DAY, 2 * DAY - HOUR, 0.1],
    [4 * DAY, 0, 0.002],
  ];
  const [leak, outage, ...others] = incidentsOf(faults, 4);
  expect(others).toEqual([]);
  expect(leak).toMatchObject({ end: NOW, ongoing: true });
  expect(leak.bad / leak.total).toBeCloseTo(0.002, 3);
  expect(outage).toMatchObject({ end: NOW - 2 * DAY + HOUR, ongoing: false });
});

test('near its limit, a service has an incident only when it stays above', () => {
  const usual: Fault = [8 * DAY, 0, 0.0008];
  const options = { perMinute: 20_000 };
  expect(incidentsOf([[5 * HOUR, 0, 0.0013], usual], 6, options)).toEqual([]);
  expect(incidentsOf([[2 * DAY, 0, 0.0013], usual], 6, options)).toMatchObject([{ ongoing: true }]);
});

test('trouble that is older than the data has no onset', () => {
  expect(incidentsOf([[8 * DAY, 0, 0.02]], 5)).toMatchObject([{ onset: null, ongoing: true }]);
});

test('a history without events has no incident', () => {
  expect(findIncidents([], ALLOWED)).toEqual([]);
  expect(findIncidents([{ start: 0, end: 300, total: 0, bad: 0 }], ALLOWED)).toEqual([]);
});
