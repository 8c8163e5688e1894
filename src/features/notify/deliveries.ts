import type { ReceiverKind } from '../../core/config/config';
import { describeLabels } from '../../core/model/labels';
import { renderPrometheus } from '../check';
import { describeScore, renderReportMetrics } from '../report';
import type { PeriodReport } from '../report/types';
import { checkAlerts, reportAlerts } from './alertmanager/alerts';
import { type Sender, toAlertmanager } from './alertmanager/sync';
import { type CheckUpdate, headlineOf } from './changes';
import type { Delivery } from './http';
import { toPushgateway } from './pushgateway';
import { resultsOf } from './servers';
import { checkMessage } from './slack/check';
import { toSlack } from './slack/message';
import { reportMessage } from './slack/report';

export type NamedReceiver = ReceiverKind & { readonly name: string };

/** Undefined when the receiver need not hear of this check. */
export function checkDelivery(
  to: NamedReceiver,
  update: CheckUpdate,
  now: number,
): Delivery | undefined {
  const { evaluatedAt, changes, routed } = update;
  const results = routed.flatMap(({ result }) => resultsOf(result));
  if (to.type === 'alertmanager') {
    return toAlertmanager(checkAlerts(routed, evaluatedAt, to.labels), senderOf('check', to, now));
  }
  if (to.type === 'pushgateway') {
    const metrics = renderPrometheus({ schemaVersion: 1, evaluatedAt, results });
    return toPushgateway(metrics, to.job, to.labels);
  }
  const hasProblems = to.send === 'problems' && routed.some(({ status }) => status !== 'ok');
  if (changes.length === 0 && to.send !== 'always' && !hasProblems) return undefined;
  if (to.type === 'slack') return toSlack(checkMessage(update));
  return toWebhook('check', headlineOf(update), { evaluatedAt, changes, results });
}

/** `period` names the kind of report, so that a weekly one does not replace a monthly one. */
export function reportDelivery(
  to: NamedReceiver,
  report: PeriodReport,
  period: string,
  now: number,
): Delivery {
  switch (to.type) {
    case 'slack':
      return toSlack(reportMessage(report));
    case 'webhook':
      return toWebhook('report', describeScore(report.score), report);
    case 'alertmanager': {
      const labels = { ...to.labels, report: period };
      const sender = senderOf('report', { ...to, labels }, now);
      return toAlertmanager(reportAlerts(report, labels), sender);
    }
    case 'pushgateway':
      return toPushgateway(renderReportMetrics(report), to.job, { ...to.labels, report: period });
  }
}

function toWebhook(kind: string, summary: string, content: object): Delivery {
  const body = { schemaVersion: 1, kind, summary, ...content };
  return (endpoint) => endpoint({ method: 'POST', body }).then(() => summary);
}

function senderOf(
  command: string,
  { name, labels, expireAfter }: Extract<NamedReceiver, { type: 'alertmanager' }>,
  now: number,
): Sender {
  const sorted = Object.fromEntries(Object.entries(labels).sort());
  const origin = [`receiver ${name}`, describeLabels(sorted)].filter(Boolean).join(', ');
  return { name: `slo ${command} (${origin})`, now, expireAfter };
}
