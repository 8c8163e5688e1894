import type { ReceiverKind } from '../../core/config/config';
import type { Labels } from '../../core/model/labels';
import { plural } from '../../core/model/text';
import { renderPrometheus } from '../check';
import { describeScore, renderReportMetrics } from '../report';
import type { PeriodReport } from '../report/types';
import { checkStanding, reportStanding, toAlertmanager } from './alertmanager';
import { type CheckUpdate, headlineOf } from './changes';
import type { Delivery } from './http';
import { resultsOf, subjectsOf } from './routing';
import { checkMessage, reportMessage, toSlack } from './slack';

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
    return toAlertmanager(to, routed.map(checkStanding), { command: 'check', evaluatedAt, now });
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
  const { results, score, evaluatedAt } = report;
  switch (to.type) {
    case 'slack':
      return toSlack(reportMessage(report));
    case 'webhook':
      return toWebhook('report', describeScore(score), report);
    case 'alertmanager': {
      const own = { ...to, labels: { ...to.labels, report: period } };
      const standings = subjectsOf(results).map(reportStanding);
      return toAlertmanager(own, standings, { command: 'report', evaluatedAt, now });
    }
    case 'pushgateway':
      return toPushgateway(renderReportMetrics(report), to.job, { ...to.labels, report: period });
  }
}

function toWebhook(kind: string, summary: string, content: object): Delivery {
  const body = { schemaVersion: 1, kind, summary, ...content };
  return (endpoint) => endpoint({ method: 'POST', body }).then(() => summary);
}

/** Replaces one group whole, so that an SLO which was removed leaves no series behind. */
function toPushgateway(metrics: string, job: string, grouping: Labels): Delivery {
  const path = ['/metrics', ...Object.entries({ job, ...grouping }).map(segmentOf)].join('');
  const samples = metrics.split('\n').filter((line) => line !== '' && !line.startsWith('#'));
  return async (endpoint) => {
    await endpoint({ method: 'PUT', path, body: withoutClashes(metrics, grouping) });
    return plural(samples.length, 'sample');
  };
}

/** A grouping label would overwrite a sample's own, and the push is refused if two then collide. */
function withoutClashes(metrics: string, grouping: Labels): string {
  return metrics.replace(/(\w+)=("(?:\\.|[^"\\])*")/g, (pair, name: string, value: string) => {
    if (!Object.hasOwn(grouping, name) || JSON.stringify(grouping[name]) === value) return pair;
    let free = `exported_${name}`;
    while (metrics.includes(`${free}="`) || free in grouping) free = `exported_${free}`;
    return `${free}=${value}`;
  });
}

/** Percent-encoding cannot carry a slash or an empty value here. */
function segmentOf([name, value]: [string, string]): string {
  if (/^\w[\w.-]*$/.test(value)) return `/${name}/${value}`;
  return `/${name}@base64/${Buffer.from(value).toString('base64url') || '='}`;
}
