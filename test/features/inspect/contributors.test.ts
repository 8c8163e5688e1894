import { counterTerm, type EventsIndicator, type Matcher } from '../../../src/core/model/indicator';
import type { Labels } from '../../../src/core/model/labels';
import {
  breakDown,
  findContributors,
  locatingLabels,
} from '../../../src/features/inspect/clusters';
import { poisson, seeded } from '../../core/engine/traffic';

const LABELS = ['handler', 'pod', 'zone'];
const PODS = { a1: 9000, a2: 3000, b1: 2000, b2: 500, c1: 1500, c2: 1500 };
const HANDLERS = { '/home': 0.8, '/cart': 0.15, '/pay': 0.05 };

function fleet(errorRatio: (labels: Labels) => number, seed = 0, scale = 1) {
  const random = seeded(seed);
  return Object.entries(PODS).flatMap(([pod, events]) =>
    Object.entries(HANDLERS).map(([handler, share]) => {
      const labels = { pod, zone: pod[0], handler };
      const bad = poisson(events * share * scale * errorRatio(labels), random);
      const good = poisson(events * share * scale * (1 - errorRatio(labels)), random);
      return { labels, total: good + bad, bad };
    }),
  );
}

function contributors(...args: Parameters<typeof fleet>) {
  return findContributors(fleet(...args), LABELS).map(({ label, value }) => `${label}=${value}`);
}

describe('contributors', () => {
  test.each([
    ['a pod, and not its zone', ({ pod }: Labels) => pod === 'b2', ['pod=b2']],
    ['a zone, and not its pods', ({ zone }: Labels) => zone === 'c', ['zone=c']],
    ['the busiest pod when it is broken', ({ pod }: Labels) => pod === 'a1', ['pod=a1']],
    ['a rare endpoint', ({ handler }: Labels) => handler === '/pay', ['handler=/pay']],
    ['two pods', ({ pod }: Labels) => pod === 'a2' || pod === 'c1', ['pod=a2', 'pod=c1']],
  ])('name %s', (_, isBroken, expected) => {
    for (let seed = 0; seed < 20; seed++) {
      expect(contributors((labels) => (isBroken(labels) ? 0.2 : 0.001), seed)).toEqual(expected);
    }
  });

  test('put a small broken pod before the one that has most errors by being busiest', () => {
    const [first] = findContributors(
      fleet(({ pod }) => (pod === 'b2' ? 0.3 : 0.03)),
      LABELS,
    );
    expect(first).toMatchObject({ label: 'pod', value: 'b2' });
    expect(first.share).toBeLessThan(0.3);
  });

  test.each([0.001, 0.01, 1, 1000])('are none in an even outage, at a scale of %d', (scale) => {
    for (let seed = 0; seed < 30; seed++) expect(contributors(() => 0.2, seed, scale)).toEqual([]);
  });

  test('are none without errors', () => {
    expect(contributors(() => 0)).toEqual([]);
    expect(findContributors([], LABELS)).toEqual([]);
  });

  test('have exact shares, also where bad is total less good', () => {
    const series = [
      { labels: { pod: 'a' }, total: 900, bad: 900 },
      { labels: { pod: 'a' }, total: 0, bad: -890 },
      { labels: { pod: 'b' }, total: 100, bad: 100 },
      { labels: { pod: 'b' }, total: 0, bad: -60 },
    ];
    const b = { label: 'pod', value: 'b', share: 0.8, trafficShare: 0.1, total: 100, bad: 40 };
    expect(findContributors(series, ['pod'])).toEqual([{ ...b, errorRatio: 0.4 }]);
    expect(breakDown(series, ['pod']).map(({ value }) => value)).toEqual(['b', 'a']);
  });

  test('put the name of a pod before its address', () => {
    const series = [
      { labels: { instance: '10.0.0.1', pod: 'a' }, total: 900, bad: 1 },
      { labels: { instance: '10.0.0.2', pod: 'b' }, total: 100, bad: 50 },
    ];
    const found = findContributors(series, ['instance', 'pod']);
    expect(found.map(({ label }) => label)).toEqual(['pod', 'instance']);
  });
});

describe('the labels that are tried', () => {
  function tried(failure: Labels, success: Labels, badWhen: Matcher[] = []) {
    const indicator: EventsIndicator = {
      kind: 'events',
      bad: [counterTerm({ metric: 'requests', matchers: badWhen })],
      total: [counterTerm({ metric: 'requests', matchers: [] })],
    };
    const series = ['a', 'b'].flatMap((node) => [
      { labels: { job: 'web', instance: 'one', node, ...success }, total: 100, bad: 0 },
      { labels: { job: 'web', instance: 'one', node, ...failure }, total: 5, bad: 5 },
    ]);
    return locatingLabels(indicator, series).filter((name) => !['job', 'instance'].includes(name));
  }

  test.each(['status', 'status_code', 'code', 'grpc_code', 'outcome', 'le'])('omit %s', (name) => {
    expect(tried({ [name]: '500' }, { [name]: '200' })).toEqual(['node']);
  });

  test('omit whatever the SLO itself sorts events by', () => {
    const matcher: Matcher = { label: 'fine', op: '=', value: 'no' };
    expect(tried({ fine: 'no' }, { fine: 'yes' }, [matcher])).toEqual(['node']);
  });

  test('omit a label that only says again that an event failed', () => {
    expect(tried({ code: '500', why: 'timeout' }, { code: '200', why: 'none' })).toEqual(['node']);
  });

  test('keep an endpoint that has never worked', () => {
    const labels = tried({ code: '500', handler: '/new' }, { code: '200', handler: '/old' });
    expect(labels).toEqual(['handler', 'node']);
  });
});
