/** What programs are answered: the gate, the results and the metrics. */
import { overallOutcome } from '../../core/engine/gate';
import { unique } from '../../core/model/collections';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import { describeDuration } from '../../core/model/duration';
import type { GatedReport } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { printable, sentence } from '../../core/model/text';
import { filterSlos, isSelected, mayBeSelected } from '../../core/project/filter';
import type { SloFilter } from '../../core/project/options';
import { renderJson } from '../../ui/json';
import { exportedLabels, type Family, renderFamilies } from '../../ui/metrics';
import { countResults } from '../../ui/result-sentences';
import { describeWaiver } from '../../ui/results';
import { OUTCOME_WORDS } from '../../ui/status';
import { digestOf, renderPrometheus } from '../check';
import type { Monitor } from './monitor';

export interface Answer {
  readonly status: number;
  readonly type: string;
  readonly body: string;
}

const GATE_STATUS = { passed: 200, failed: 412, unknown: 503 };
/** A rollout controller copies the body into an event, which has little room. */
const MOST_REASONS = 10;
/** They say that the gate went by something other than the spec as it is written. */
const GATE_NOTES: readonly string[] = ['outdated_spec', 'policy_enforced'];

export function gateAnswer(monitor: Monitor, query: URLSearchParams): Answer {
  const report = selectResults(monitor, query);
  if ('status' in report) return report;
  const reasons = digestOf(report).problems.map(({ subject, text }) => `${subject}: ${text}`);
  const waivers = report.results.flatMap(({ id, waived, waiver }) =>
    waived && waiver ? `${id}: ${sentence(describeWaiver(waiver))}` : [],
  );
  const notes = report.results.flatMap(({ id, notes }) =>
    notes.filter(({ code }) => GATE_NOTES.includes(code)).map(({ message }) => `${id}: ${message}`),
  );
  const { reloadErrors, problems } = monitor.snapshot;
  const faults = [
    reloadErrors.length > 0 &&
      'The config or the specs do not load, so the last good ones were used.',
    problems.find(({ code }) => code === 'cluster') &&
      'The cluster cannot be read or written, so its specs may have changed.',
  ];
  return textAnswer(
    GATE_STATUS[report.gate.outcome],
    `${OUTCOME_WORDS[report.gate.outcome]}: ${countResults(report)}, as of ${report.evaluatedAt}.`,
    ...reasons.slice(0, MOST_REASONS),
    ...unique(waivers).slice(0, MOST_REASONS),
    ...unique(notes).slice(0, MOST_REASONS),
    ...faults.filter((line) => typeof line === 'string'),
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
    wanted = new Set(slosFor(monitor, { ids, labels }).map(({ id }) => id));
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

/** An invalid spec without a last good version shuts every gate that it may belong to. */
function slosFor({ setup }: Monitor, filter: SloFilter): Slo[] {
  const { slos, invalid, defaultLabels } = setup;
  const standIns = invalid.flatMap(({ spec, standIn }) =>
    standIn && mayBeSelected(spec, filter, { slos, labels: defaultLabels }) ? standIn : [],
  );
  if (standIns.length === 0) return filterSlos(slos, filter);
  return [...slos.filter((slo) => isSelected(slo, filter)), ...standIns];
}

export function metricsAnswer({ snapshot, isStale, setup, host }: Monitor): Answer {
  const { evaluation, evaluations, reloadErrors, undelivered } = snapshot;
  const { operator } = host;
  const hasMistake = reloadErrors.length + setup.invalid.length > 0;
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
    own('reload_failed', '1 while the specs or the config have a mistake.', +hasMistake),
    own(
      'config_failed',
      '1 while the config or a whole path cannot be loaded.',
      +!!reloadErrors.length,
    ),
    own('invalid_specs', 'Specs with a mistake.', setup.invalid.length),
    own('leader', '1 on the replica that holds the Lease.', operator && +operator.lease.isHeld),
    own(
      'cluster_failed',
      '1 while the cluster cannot be read or written.',
      operator && +!!operator.failures.length,
    ),
    {
      name: 'slo_spec_invalid',
      help: "1 while the SLO's spec has a mistake, whether or not a last good version is in use.",
      samples: setup.invalid.flatMap(({ spec, kept, standIn }) =>
        (standIn ? [standIn, ...kept] : kept).map(({ id, labels }) => ({
          labels: { slo: id, file: spec.location.file, ...exportedLabels(labels, ['slo', 'file']) },
          value: 1,
        })),
      ),
    },
    own('failed_receivers', 'Receivers whose last delivery failed.', undelivered.length),
  ];
  const body = (evaluation ? renderPrometheus(evaluation.report) : '') + renderFamilies(families);
  return { status: 200, type: 'text/plain; version=0.0.4; charset=utf-8', body };
}

export function textAnswer(status: number, ...lines: readonly string[]): Answer {
  const body = `${lines.map(printable).join('\n')}\n`;
  return { status, type: 'text/plain; charset=utf-8', body };
}
