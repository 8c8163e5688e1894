import { describeLabels } from '../model/labels';
import type { PeriodReport } from '../model/period-report';
import type { ReceiverKind } from '../model/receiver';
import { renderPrometheus } from '../output/check/prometheus';
import { renderReportMetrics } from '../output/report/prometheus';
import { checkFindings, reportFindings } from './alertmanager/alerts';
import { type Sender, toAlertmanager } from './alertmanager/sync';
import type { Delivery } from './endpoint';
import { isWorthSending, type News } from './news';
import { toPushgateway } from './pushgateway';
import { checkMessage } from './slack/check';
import { toSlack } from './slack/message';
import { reportMessage } from './slack/report';
import { checkToWebhook, reportToWebhook } from './webhook';

export type Addressee = ReceiverKind & { readonly name: string };

/** Undefined when the receiver need not hear of this check. */
export function checkDelivery(to: Addressee, news: News, now: number): Delivery | undefined {
  const { evaluatedAt, standings } = news;
  switch (to.type) {
    case 'slack':
      return isWorthSending(news, to.send) ? toSlack(checkMessage(news)) : undefined;
    case 'webhook':
      return isWorthSending(news, to.send) ? checkToWebhook(news) : undefined;
    case 'alertmanager': {
      const findings = checkFindings(standings, evaluatedAt, to.labels);
      return toAlertmanager(findings, senderOf('check', to, now));
    }
    case 'pushgateway': {
      const results = standings.map(({ result }) => result);
      const metrics = renderPrometheus({ schemaVersion: 1, evaluatedAt, results });
      return toPushgateway(metrics, to.job, to.labels);
    }
  }
}

/** `period` names the kind of report, so that a weekly one does not replace a monthly one. */
export function reportDelivery(
  to: Addressee,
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
      return toAlertmanager(reportFindings(report, labels), sender);
    }
    case 'pushgateway':
      return toPushgateway(renderReportMetrics(report), to.job, { ...to.labels, report: period });
  }
}

function senderOf(
  command: string,
  { name, labels, expireAfter }: Extract<Addressee, { type: 'alertmanager' }>,
  now: number,
): Sender {
  const sorted = Object.fromEntries(Object.entries(labels).sort());
  const origin = [`receiver ${name}`, describeLabels(sorted)].filter(Boolean).join(', ');
  return { name: `slo ${command} (${origin})`, now, expireAfter };
}
