import { describeLabels } from '../../core/model/labels';
import type { ReceiverKind } from '../../core/model/receiver';
import { renderPrometheus } from '../check';
import { renderReportMetrics } from '../report';
import type { PeriodReport } from '../report/types';
import { checkAlerts, reportAlerts } from './alertmanager/alerts';
import { type Sender, toAlertmanager } from './alertmanager/sync';
import { type CheckUpdate, isWorthSending } from './changes';
import type { Delivery } from './endpoint';
import { toPushgateway } from './pushgateway';
import { checkMessage } from './slack/check';
import { toSlack } from './slack/message';
import { reportMessage } from './slack/report';
import { checkToWebhook, reportToWebhook } from './webhook';

export type NamedReceiver = ReceiverKind & { readonly name: string };

/** Undefined when the receiver need not hear of this check. */
export function checkDelivery(
  to: NamedReceiver,
  update: CheckUpdate,
  now: number,
): Delivery | undefined {
  const { evaluatedAt, routed } = update;
  switch (to.type) {
    case 'slack':
      return isWorthSending(update, to.send) ? toSlack(checkMessage(update)) : undefined;
    case 'webhook':
      return isWorthSending(update, to.send) ? checkToWebhook(update) : undefined;
    case 'alertmanager': {
      const update = checkAlerts(routed, evaluatedAt, to.labels);
      return toAlertmanager(update, senderOf('check', to, now));
    }
    case 'pushgateway': {
      const results = routed.map(({ result }) => result);
      const metrics = renderPrometheus({ schemaVersion: 1, evaluatedAt, results });
      return toPushgateway(metrics, to.job, to.labels);
    }
  }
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
      return reportToWebhook(report);
    case 'alertmanager': {
      const labels = { ...to.labels, report: period };
      const sender = senderOf('report', { ...to, labels }, now);
      return toAlertmanager(reportAlerts(report, labels), sender);
    }
    case 'pushgateway':
      return toPushgateway(renderReportMetrics(report), to.job, { ...to.labels, report: period });
  }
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
