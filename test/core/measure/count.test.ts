// The counting rules as tables. A column is one scrape a minute, and `_` a scrape without a sample.
import { countProcess } from '../../../src/core/measure/counters/count';
import { MINUTE } from '../../../src/core/model/time';

const BEGIN = 1_800_000_000;
const timeOf = (column: number) => BEGIN + 7 + column * MINUTE;

function samples(row = '', valueOf: (cell: string) => number = Number) {
  const cells = row.split(' ').filter(Boolean);
  const columns = cells.flatMap((cell, i) => (cell === '_' ? [] : i));
  return { times: columns.map(timeOf), values: columns.map((i) => valueOf(cells[i])) };
}

/** A start or a push in the minute before that column's scrape. Negative ones are in the past. */
const starts = (row?: string) => samples(row, (cell) => timeOf(Number(cell)) - 20);

interface Table {
  /** Each series, and the events that each of its samples brings. */
  series: [values: string, events: string][];
  other?: string;
  up?: string;
  start?: string;
  push?: string;
  elsewhere?: string;
  counts?: 'cumulative' | 'per_push';
  doubts?: string[];
}

function expectEvents({ series, other, up, start, push, elsewhere, counts, doubts = [] }: Table) {
  const counted = countProcess({
    counters: series.map(([values]) => ({ metric: 'requests_total', ...samples(values) })),
    otherCounters: other ? [{ metric: 'requests_total', ...samples(other) }] : [],
    up: samples(up),
    startTimes: starts(start),
    pushTimes: starts(push),
    scrapedElsewhere: starts(elsewhere),
    counts,
  });
  expect(counted.map(({ events }) => events)).toEqual(series.map(([, row]) => samples(row).values));
  const raised = counted.flatMap((one) => one.doubts).filter(({ events }) => events !== 0);
  expect(raised.map(({ ambiguity, events }) => `${ambiguity} ${events}`)).toEqual(doubts);
}

const table = (name: string, cases: Table) => test(name, () => expectEvents(cases));

describe('growth', () => {
  table('belongs to the later sample, also across a gap', {
    series: [['0 10 20 _ _ 50', '0 10 10 _ _ 30']],
  });
});

describe('a restart', () => {
  table('is a fall, and the value after it counts whole', {
    series: [['0 100 200 40 140', '0 100 100 40 100']],
  });
  table('is a new start time, even if the value is no lower', {
    start: '  0   1   2   3',
    series: [['300 300 300 310', '300 300 300 310']],
  });
  table('restarts a series that was away meanwhile', {
    start: '-900 -900 2 2 2',
    series: [
      ['9000 9100 100 200 300', '0 100 100 100 100'],
      ['40   40   _   _   50 ', '0 0   _   _   50 '],
    ],
  });
  table('without a start time, restarts a series that vanished in it', {
    series: [
      ['0 100 200 40 140 240', '0 100 100 40 100 100'],
      ['0 1   1   _  _   1  ', '0 1   0   _  _   1  '],
    ],
  });
  table('without a start time, is in doubt for a small series that did not fall', {
    series: [
      ['0 100 200 40 140', '0 100 100 40 100'],
      ['0 1   1   5  5  ', '0 1   0   4  0  '],
    ],
    doubts: ['sibling_fell 1'],
  });
  table("is not a sibling's fall, for a series that is far too high to be fresh", {
    series: [
      ['90000 90100 40    140  ', '0 100 40 100'],
      ['90000 90100 _     90300', '0 100 _  200'],
    ],
  });
  table('is not a start time that moves but stays in the past', {
    start: '-900 -900 -899 -899',
    series: [['9000 9000 9000 9000', '0 0 0 0']],
  });
  table("is not a collector's, when every counter goes on at its pace", {
    start: '-900 -900 -900 3 3',
    series: [['90000 90010 90020 90030 90040', '0 10 10 10 10']],
  });
});

describe('a fall that no restart can explain', () => {
  table('is a dip between replicas if the series comes back', {
    series: [['5000 5002 5001 5004', '0 2 0 2']],
  });
  table('is a dip in a small series too, if the start time shows no restart', {
    start: '-900 -900 -900 -900 -900 -900',
    series: [['4 4 5 6 5 6', '0 0 1 1 0 0']],
  });
  table('is a dip even if it goes to zero', {
    start: '-900 -900 -900 -900 -900',
    series: [['5000 5001 0 5003 5004', '0 1 0 2 1']],
  });
  table('is a step down if it stays, and counting goes on from there', {
    series: [['90000 90010 80000 80010', '0 10 0 10']],
  });
  table('is in doubt if the new value is high but not impossible', {
    series: [['90000 90010 500 510', '0 10 500 10']],
    doubts: ['partial_fall -500'],
  });
});

describe('a first value', () => {
  table('counts when its process was already being scraped', {
    series: [
      ['9000 9010 9020', '0 10 10'],
      ['_    _    1200', '_ _  1200'],
    ],
  });
  table('counts when only up shows that', { up: '1 1 1', series: [['_ 20 20', '_ 20 0']] });
  table('counts when only a series that is not selected shows that', {
    other: '9000 9010 9020',
    series: [['_ 20 20', '_ 20 0']],
  });
  table('counts when the process has just started, however high it is', {
    start: '-2 -2',
    series: [['90000 90001', '90000 1']],
  });
  table('is old when the process started long ago, however low it is', {
    start: '-120 -120',
    series: [['3 103', '0 100']],
  });
  table('is old when the process was already scraped under other labels', {
    start: '    _ _ 0 0',
    elsewhere: '0 0 0 0',
    series: [['_ _ 300 400', '_ _ 0 100']],
  });
  table('is old when relabelling replaced every series', {
    start: '-120 -120 -120 -120',
    series: [
      ['100 110 _   _  ', '0 10 _ _ '],
      ['_   _   120 130', '_ _  0 10'],
    ],
  });
  table('is old when it takes over the value of a series that just ended', {
    series: [
      ['9000 9010 9020 9030', '0 10 10 10'],
      ['500  501  _    _   ', '0 1  _  _ '],
      ['_    _    502  503 ', '_ _  0  1 '],
    ],
  });
  table('is in doubt if that value could also be fresh', {
    series: [
      ['90000 90100 90200 90300', '0 100 100 100'],
      ['0     300   _     _    ', '0 300 _   _  '],
      ['_     _     300   300  ', '_ _   0   0  '],
    ],
    doubts: ['took_over 300'],
  });
  table("is old when it holds days of its process's work and goes on growing", {
    series: [
      ['9000 9010 9020   9030  ', '0 10 10 10'],
      ['_    _    900000 900010', '_ _  0  10'],
    ],
  });

  describe('of a process without a start time', () => {
    table("counts if it is a few minutes' work", { series: [['400 500 600', '400 100 100']] });
    table("is old if it is days' work", { series: [['900000 900100', '0 100']] });
    table('is in doubt in between', {
      series: [['5000 5100 5200', '0 100 100']],
      doubts: ['new_process 5000'],
    });
    table('is in doubt if the process is gone before it shows a pace', {
      series: [['5000', '0']],
      doubts: ['idle_process 5000'],
    });
  });
});

describe('a series that vanishes while its process goes on', () => {
  const steady: [string, string] = ['90000 90100 90200 90300 90400', '0 100 100 100 100'];
  table('goes on from its last value, in doubt if that could be a fresh count', {
    series: [steady, ['0 60 _ _ 60', '0 60 _ _ 0']],
    doubts: ['same_return 60'],
  });
  table('goes on without doubt if it could not', {
    series: [steady, ['9000 9000 _ _ 9010', '0 0 _ _ 10']],
  });
  table('counts whole if it comes back lower', { series: [steady, ['0 60 _ _ 7', '0 60 _ _ 7']] });
});

describe('a series that shows for a moment, time after time', () => {
  const steady: [string, string] = ['900 910 920 930 940 950 960 970', '900 10 10 10 10 10 10 10'];
  const start = '-2 -2 -2 -2 -2 -2 -2 -2';
  table('counts each time, in doubt', {
    start,
    series: [steady, ['_ 1 _ _ 1 _ _ 1', '_ 1 _ _ 1 _ _ 1']],
    doubts: ['forgotten_series -1', 'forgotten_series -1'],
  });
  table('is not one that only missed a scrape', {
    start,
    series: [steady, ['_ 1 1 1 _ 1 1 1', '_ 1 0 0 _ 0 0 0']],
    doubts: ['same_return 1'],
  });
});

describe('a jump that the process cannot have served', () => {
  const usual: [string, string] = ['0 100 200 300 400 500', '0 100 100 100 100 100'];
  const beside = (values: string, events: string, doubts?: string[]): Table => {
    return { series: [usual, [values, events]], doubts };
  };
  table('is dropped if it comes back', beside('0 7 900000 8 8 9', '0 7 0 1 0 1'));
  table('is dropped if it lasts', beside('0 7 4e9 4e9 8 9', '0 7 0 0 1 1'));
  table('is dropped if counting goes on from it', beside('0 7 4e9 4000000002 _ _', '0 7 0 2 _ _'));
  table('is dropped as a first value', beside('_ _ 4e9 4e9 4e9 4e9', '_ _ 0 0 0 0'));
  table(
    'is in doubt if a batch could be that large',
    beside('0 7 500000007 500000007 _ _', '0 7 0 0 _ _', ['impossible_jump 500000000']),
  );
  table('is not a burst that stays', beside('0 7 900007 900007 _ _', '0 7 900000 0 _ _'));
  table('is not a burst before a crash', {
    series: [
      ['0 100 200 300 50 150', '0 100 100 100 50 100'],
      ['0 0   0 90000 0  0  ', '0 0   0 90000 0  0  '],
    ],
  });
  table('is not the run of a job that is otherwise idle', {
    series: [['0 0 0 2e9 2e9 2e9', '0 0 0 2e9 0 0']],
  });
});

describe('pushes', () => {
  const runs = { push: '-5 -5 2 2 2 2 2 2 2 9', values: '50 50 50 50 50 50 50 50 50 60' };
  table('count whole under per_push', {
    push: runs.push,
    counts: 'per_push',
    series: [[runs.values, '50 0 50 0 0 0 0 0 0 60']],
  });
  table('are running totals under cumulative', {
    push: runs.push,
    counts: 'cumulative',
    series: [[runs.values, '50 0 0 0 0 0 0 0 0 10']],
  });
  table('are in doubt when the spec does not say', {
    push: runs.push,
    series: [[runs.values, '50 0 0 0 0 0 0 0 0 10']],
    doubts: ['same_push 50', 'higher_push 50'],
  });
});
