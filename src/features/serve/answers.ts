/** What programs are answered: the gate, the results and the metrics. */
import { overallOutcome } from '../../core/engine/gate';
import { unique } from '../../core/model/collections';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import { describeDuration } from '../../core/model/duration';
import type { GatedReport } from '../../core/model/result';
import { printable } from '../../core/model/text';
import { filterSlos } from '../../core/project/project';
import { renderJson } from '../../ui/json';
import { type Family, renderFamilies } from '../../ui/metrics';
import { sentence } from '../../ui/reason';
import { countResults, outcomeWord } from '../../ui/result-sentences';
import { describeWaiver } from '../../ui/results';
import { digestOf } from '../check';
import { renderPrometheus } from '../check';
import type { Monitor } from './monitor';

export interface Answer {
  readonly status: number;
  readonly type: string;
  readonly body: string;
}

const GATE_STATUS = { passed: 200, failed: 412, unknown: 503 };
/** A rollout controller copies the body into an event, which has little room. */
const MOST_REASONS = 10;

export function gateAnswer(monitor: Monitor, query: URLSearchParams): Answer {
  const report = selectResults(monitor, query);
  if ('status' in report) return report;
  const reasons = digestOf(report).problems.map(({ subject, text }) => `${subject}: ${text}`);
  const waivers = report.results.flatMap(({ id, waived, waiver }) =>
    waived && waiver ? `${id}: ${sentence(describeWaiver(waiver))}` : [],
  );
  return textAnswer(
    GATE_STATUS[report.gate.outcome],
    `${outcomeWord(report)}: ${countResults(report)}, as of ${report.evaluatedAt}.`,
    ...reasons.slice(0, MOST_REASONS),
    ...unique(waivers).slice(0, MOST_REASONS),
    ...(monitor.snapshot.problems.length > 0
      ? ['The specs or the config have a mistake, so the last good ones were used.']
      : []),
  );
}

export function resultsAnswer(monitor: Monitor, query: URLSearchParams): Answer {
  const report = selectResults(monitor, query);
  if ('status' in report) return report;
  return { status: 200, type: 'application/json', body: renderJson(report) };
}

/** The part of the last report that `id` and `label` ask for, or why there is none to act on. */
function selectResults(monitor: Monitor, query: URLSearchParams): GatedReport | Answer {
  const [ids, labels] = [query.getAll('id'), query.getAll('label')];
  const hasStranger = [...query.keys()].some((name) => name !== 'id' && name !== 'label');
  if (hasStranger || labels.some((label) => !/^[^=!][^=]*=/.test(label))) {
    return textAnswer(400, 'The parameters are written like id=checkout and label=team=payments.');
  }
  let wanted: Set<string>;
  try {
    wanted = new Set(filterSlos(monitor.slos, { ids, labels }).map(({ id }) => id));
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return textAnswer(404, `Not found: ${messageOf(error)}`);
  }
  const report = monitor.snapshot.evaluation?.report;
  if (!report) return textAnswer(503, 'Could not tell: the first evaluation has not finished.');
  if (monitor.isStale) {
    const age = describeDuration(monitor.age);
    return textAnswer(503, `Could not tell: the last evaluation is ${age} old.`);
  }
  const results = report.results.filter(({ id }) => wanted.has(id));
  return { ...report, gate: { ...report.gate, outcome: overallOutcome(results) }, results };
}

export function metricsAnswer({ snapshot, isStale }: Monitor): Answer {
  const { evaluation, evaluations, problems, undelivered } = snapshot;
  const own = (name: string, help: string, value?: number): Family => ({
    name: `slo_server_${name}`,
    help,
    samples: [{ labels: {}, value: value ?? null }],
  });
  const families = [
    own('evaluations_total', 'Evaluations since the server started.', evaluations),
    own('evaluation_duration_seconds', 'How long the last one took.', evaluation?.seconds),
    own('evaluation_timestamp_seconds', 'When the last one began.', evaluation?.at),
    own('stale', '1 when the last evaluation is older than three intervals.', +isStale),
    own('reload_failed', '1 while the specs or the config have a mistake.', +!!problems.length),
    own('failed_receivers', 'Receivers whose last delivery failed.', undelivered.length),
  ];
  const body = (evaluation ? renderPrometheus(evaluation.report) : '') + renderFamilies(families);
  return { status: 200, type: 'text/plain; version=0.0.4; charset=utf-8', body };
}

export function textAnswer(status: number, ...lines: readonly string[]): Answer {
  const body = `${lines.map(printable).join('\n')}\n`;
  return { status, type: 'text/plain; charset=utf-8', body };
}
