import { DAY, floorTo, HOUR, MINUTE } from '../../../core/model/time';
import type { SyntheticSeries } from '../series';
import {
  classicHistogram,
  counter,
  type Events,
  gauge,
  incident,
  type Ratio,
  subset,
  type Target,
  target,
  traffic,
  usually,
  without,
} from './traffic';

/** The broken pod is not the busiest, and it shares its zone with a healthy one. */
const PODS = [
  { instance: 'payments-1:8080', zone: 'east', perSecond: 9 },
  { instance: 'payments-2:8080', zone: 'west', perSecond: 6 },
  { instance: 'payments-3:8080', zone: 'west', perSecond: 5 },
];
const BROKEN_POD = 'payments-3:8080';

const PAYMENT_TYPES = { credit_card: 0.7, bank_transfer: 0.3 };
const BOUNDS = [0.25, 0.5, 1, 2, 5];

/** One pod has been failing for about 40 minutes. Twelve days ago, all of them did for a while. */
export function paymentsHistory(now: number): SyntheticSeries[] {
  const onset = floorTo(now - 40 * MINUTE, MINUTE);
  const oldOutage = incident(now - 12 * DAY - 7 * HOUR, 25 * MINUTE, 0.02);
  return PODS.flatMap(({ instance, zone, perSecond }) => {
    const pod = target({ job: 'payments', instance, zone }, now);
    const isBroken = instance === BROKEN_POD;
    const failures = usually(0.00002, oldOutage, incident(onset, isBroken ? Infinity : 0, 0.04));
    const median = usually(0.3, incident(onset, isBroken ? Infinity : 0, 1.1));
    const payments = Object.entries(PAYMENT_TYPES).map(([type, share]) => {
      return { type, flow: traffic(`${instance} ${type}`, perSecond * share) };
    });
    const requests: Events = (time, elapsed) =>
      payments.reduce((count, { flow }) => count + flow(time, elapsed), 0);
    const timings = { name: instance, requests, median, bounds: BOUNDS };
    return [
      ...payments.flatMap(({ type, flow }) => outcomes(pod, type, flow, failures)),
      ...classicHistogram(pod, 'payment_duration_seconds', {}, timings),
      gauge(pod, 'payment_build_info', { track: isBroken ? 'canary' : 'stable' }, usually(1)),
      ...(pod.labels.zone === 'east' ? audits(pod, now) : []),
    ];
  });
}

function outcomes(pod: Target, type: string, payments: Events, failures: Ratio): SyntheticSeries[] {
  const name = `${pod.labels.instance} ${type}`;
  const failed = subset(`${name} failed`, payments, failures);
  const completed = without(payments, failed);
  const declined = subset(`${name} declined`, completed, 0.04);
  const flows = { success: without(completed, declined), error: failed, excluded: declined };
  return Object.entries(flows).map(([outcome, flow]) => {
    const labels = { payment_type: type, source: 'storefront', outcome };
    return counter(pod, 'payment_initiated_total', labels, flow);
  });
}

/** One pod also runs the test payments and the checks on what the others did. */
function audits(pod: Target, now: number): SyntheticSeries[] {
  const test = { payment_type: 'credit_card', source: 'test_transactions', outcome: 'error' };
  const stuck = now - 12 * DAY - 7 * HOUR + 10 * MINUTE;
  const audit = (check: string, flow: Events): SyntheticSeries =>
    counter(pod, 'payment_audit_failures_total', { check }, flow);
  return [
    counter(pod, 'payment_initiated_total', test, (_, elapsed) => elapsed / 600),
    audit('amount', traffic('wrong amount', 0.00001)),
    audit('order', traffic('no order', 0.00002)),
    counter(
      pod,
      'payment_stuck_total',
      {},
      (time, elapsed) => +(stuck > time - elapsed && stuck <= time),
    ),
  ];
}
