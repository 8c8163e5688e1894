import * as z from 'zod';
import { type Labels, labelsKey } from '../../../core/model/labels';
import { formatInstant, MINUTE, secondsOf } from '../../../core/model/time';
import type { Delivery, Endpoint } from '../http';

/** The labels are its identity, so every figure that moves goes in an annotation. */
export interface Alert {
  readonly labels: Labels;
  readonly annotations: Labels;
  /** Its `for` has not passed. It is not raised, but if it is active already it stays so. */
  readonly pending?: boolean;
}

/** What a run knows. Alertmanager itself remembers the rest, so no state is kept for it. */
export interface AlertUpdate {
  /** The instant that was judged. */
  readonly at: number;
  readonly firing: readonly Alert[];
  /** An earlier alert that is not firing is `over`, `unknown` for lack of data, or for an SLO that this run left out. */
  readonly stateOf: (alert: Alert) => 'over' | 'unknown' | 'left_out';
}

export interface Sender {
  /** Marks the alerts that this sender may resolve. */
  readonly name: string;
  readonly now: number;
  readonly expireAfter: number;
}

const PATH = '/api/v2/alerts';
/** An end that is still ahead by Alertmanager's clock would not resolve anything. */
const CLOCK_SKEW = MINUTE;

const fields = z.record(z.string(), z.string());
const activeAlerts = z.array(
  z.object({
    labels: fields,
    annotations: fields.default({}),
    startsAt: z.string().transform((text) => Math.floor(secondsOf(text))),
  }),
);
type Active = z.output<typeof activeAlerts>[number];

/** Renews what fires or could not be checked, and resolves what is known to be over. */
export function toAlertmanager(update: AlertUpdate, sender: Sender): Delivery {
  return async (endpoint) => {
    const earlier = await fetchActiveAlerts(endpoint, sender).catch((error: Error) => error);
    const active = earlier instanceof Error ? [] : earlier;
    const starts = new Map(active.map(({ labels, startsAt }) => [labelsKey(labels), startsAt]));
    const firing = update.firing
      .filter(({ labels, pending }) => !pending || starts.has(labelsKey(labels)))
      .map((alert) => ({ ...alert, startsAt: starts.get(labelsKey(alert.labels)) ?? update.at }));
    const keys = new Set(firing.map(({ labels }) => labelsKey(labels)));
    const quiet = active.filter(({ labels }) => !keys.has(labelsKey(labels)));
    const held = quiet.filter((alert) => update.stateOf(alert) === 'unknown');
    // An evaluation of a past instant must not resolve an alert that began after it.
    const over = quiet.filter((one) => update.stateOf(one) === 'over' && one.startsAt <= update.at);
    const alerts = [
      ...[...firing, ...held].map((one) => posted(one, sender, sender.now + sender.expireAfter)),
      ...over.map((alert) => posted(alert, sender, sender.now - CLOCK_SKEW)),
    ];
    // A page goes out even when the earlier alerts could not be read.
    if (alerts.length > 0) await endpoint({ method: 'POST', path: PATH, body: alerts });
    if (earlier instanceof Error) throw earlier;
    const kept = held.length > 0 ? `, ${held.length} kept for lack of data` : '';
    return `${firing.length} firing, ${over.length} resolved${kept}`;
  };
}

async function fetchActiveAlerts(endpoint: Endpoint, sender: Sender): Promise<Active[]> {
  const path = `${PATH}?filter=${encodeURIComponent('slo=~".+"')}`;
  const reply = await endpoint({ method: 'GET', path });
  try {
    const alerts = activeAlerts.parse(JSON.parse(reply));
    return alerts.filter(({ annotations }) => annotations.sent_by === sender.name);
  } catch {
    throw new Error("It did not list its alerts. Check that the URL is an Alertmanager's.");
  }
}

function posted({ labels, annotations, startsAt }: Active, sender: Sender, end: number): unknown {
  return {
    labels,
    annotations: { ...annotations, sent_by: sender.name },
    generatorURL: annotations.slo_url,
    startsAt: formatInstant(Math.min(startsAt, end)),
    endsAt: formatInstant(end),
  };
}
