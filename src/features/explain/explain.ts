import { sum, unique } from '../../core/model/collections';
import { describeDuration, formatDuration } from '../../core/model/duration';
import { unsliced } from '../../core/model/indicator';
import { denoise, formatCount, formatTarget } from '../../core/model/numbers';
import { complement } from '../../core/model/percent';
import { describePeriod, excludedSpans, nominalLength, wholePeriod } from '../../core/model/period';
import { policyLines } from '../../core/model/policy';
import {
  type AlertRule,
  isMeasurable,
  isPerPush,
  isProjected,
  type Passage,
  type Slo,
  type SpecFormat,
  withMembers,
} from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { HOUR } from '../../core/model/time';
import { parseZone } from '../../core/project/times';
import { operand } from '../../core/promql/build';
import { queriesOf, termsOf } from '../../core/promql/liveness';
import { ratioQueries } from '../../core/promql/ratio';
import { countsSamples, reduced } from '../../core/promql/reduce';
import { formatSelector } from '../../core/promql/selector';
import { addsUpOverTime } from '../../core/promql/traits';
import { describeRule, windowsOf } from '../rules';
import { countingOf, metricsOf, sourcesOf, sumLines } from './counting';
import type { ExplainedAlert, Explanation, Explanations, WindowQueries } from './types';

/** `at` picks the period whose budget is given as time. */
export function explainAll(
  slos: readonly Slo[],
  at: number,
  { window = HOUR, timezone }: { window?: number; timezone?: string } = {},
): Explanations {
  const zone = parseZone(timezone);
  return { schemaVersion: 1, slos: slos.map((slo) => explain(slo, at, window, zone)) };
}

/** `window` is the one whose queries come first. */
function explain(written: Slo, at: number, window: number, timezone?: string): Explanation {
  const slo = asMeasured(written);
  const { id, name, labels, format, location, target, groupBy, indicator, period } = slo;
  const overPeriod = period.kind === 'rolling' ? queriesOver(slo, period.length) : undefined;
  const refusal =
    indicator.kind === 'unsupported' &&
    `It cannot be evaluated: ${indicator.reason.replace(/(?<![.?])$/, '.')}`;
  return {
    id,
    name,
    description: slo.description ?? null,
    labels,
    format,
    location,
    datasource: slo.datasource ?? null,
    kind: indicator.kind,
    target,
    period: describePeriod(period),
    objective: refusal ? [refusal] : objectiveOf(slo, at),
    groupBy,
    counting: countingOf(slo, timezone),
    metrics: metricsOf(slo),
    sources: sourcesOf(indicator),
    documentation: [...slo.documentation, ...passagesOf(slo)],
    queries: unique([window, ...windowsOf(slo)]).flatMap((one) => queriesOver(slo, one) ?? []),
    budgetQuery: overPeriod ? `1 - ${overPeriod.burnRate}` : null,
    alerts: slo.alerts.map((rule) => explainAlert(slo, rule)),
    minimumEvents: slo.minimumEvents,
    staleAfter: formatDuration(slo.staleAfter),
    counts: isPerPush(indicator) ? 'per_push' : 'cumulative',
    whenDown: slo.whenDown ?? 'ignore',
    whenAbsent: slo.whenAbsent ?? 'no_data',
    differences: differencesOf(slo),
    notes: slo.notes,
  };
}

/** With its PromQL in the form that is measured, so that exact counts are not called estimates. */
export function asMeasured(slo: Slo): Slo {
  const { indicator, groupBy } = slo;
  if (!isMeasurable(indicator)) return slo;
  const measured = reduced(indicator, groupBy);
  const keepsKind = measured.indicator.kind === indicator.kind;
  return { ...slo, ...measured, counting: keepsKind ? slo.counting : undefined };
}

/** What a spec says in keys that have no section of their own. */
function passagesOf({ owner, runbook, annotations, alerts, categories }: Slo): Passage[] {
  const onAlerts = [{ owner, runbook }, annotations, ...alerts.map((rule) => rule.annotations)]
    .flatMap((some) => Object.entries(some ?? {}))
    .flatMap(([name, text]) => (text ? `${name}: ${text}` : []));
  const shares = categories.map(({ name, share, bad }) => {
    return `${name}, ${formatTarget(share)}: ${sumLines(bad).join(' ')}`;
  });
  return [
    { heading: 'On its alerts', lines: unique(onAlerts) },
    { heading: 'Shares of the budget', lines: shares },
  ].filter(({ lines }) => lines.length > 0);
}

function objectiveOf(slo: Slo, at: number): string[] {
  const { target, period, groupBy, indicator } = slo;
  const policy = policyLines(slo.policy);
  const allowed = complement(target);
  const whole = wholePeriod(period, at);
  const excluded = sum(excludedSpans(slo, whole).map(({ start, end }) => end - start));
  const outage = describeDuration(denoise(allowed * (whole.end - whole.start - excluded)));
  const hours = slo.businessHours.length > 0 ? ' in business hours' : '';
  const budget = ['ratio', 'time_slices', 'sliced_events'].includes(indicator.kind)
    ? `${outage} of bad time${hours}`
    : `1 event in ${formatCount(denoise(1 / allowed))}, or ${outage} of full outage${hours} at even traffic`;
  return [
    `${formatTarget(target)} good over the period: ${describePeriod(period)}.`,
    `The budget is ${formatTarget(allowed)}: ${budget}.`,
    ...(groupBy.length > 0 ? [`Each ${listOf(groupBy)} has a budget and alerts of its own.`] : []),
    ...(isProjected(slo) ? ["It is judged against the whole period's expected traffic."] : []),
    ...(policy.length > 0 ? [`Its policy is ${listOf(policy)}.`] : []),
  ];
}

function queriesOver(slo: Slo, window: number): WindowQueries | undefined {
  const queries = ratioQueries(slo, window);
  if (queries === undefined) return undefined;
  const { errorRatio, counts } = queries;
  return {
    window: formatDuration(window),
    errorRatio,
    burnRate: `${operand(errorRatio)} / ${complement(slo.target)}`,
    bad: counts?.bad ?? null,
    total: counts?.total ?? null,
  };
}

function explainAlert(slo: Slo, rule: AlertRule): ExplainedAlert {
  const { kind, severity } = rule;
  const allowed = complement(slo.target);
  const shortWindow = kind === 'burn_rate' ? rule.shortWindow : null;
  const errorRatio =
    kind === 'immediate' ? null : denoise(rule.threshold * (kind === 'burn_rate' ? allowed : 1));
  const metric = kind === 'immediate' ? `, as counted by ${formatSelector(rule.selector)}` : '';
  return {
    kind,
    severity,
    window: formatDuration(rule.window),
    shortWindow: shortWindow === null ? null : formatDuration(shortWindow),
    threshold: kind === 'immediate' ? 1 : denoise(rule.threshold),
    errorRatio,
    budgetShare:
      errorRatio && denoise((errorRatio / allowed) * (rule.window / nominalLength(slo.period))),
    description:
      describeRule(rule) +
      metric +
      (rule.holdFor ? `, and pages after ${formatDuration(rule.holdFor)} of that` : ''),
    notify: unique([...slo.notify, ...rule.notify]),
  };
}

const DIFFERENCES = {
  counter:
    "increase() extrapolates, and the queries see a series' first value only for errors on a target that was scraped a whole window ago. check counts what happened between scrapes, so it can find more errors.",
  query: 'check runs PromQL as written, in stretches that it adds up. Such counts are estimates.',
  steps:
    'This PromQL does not add up over time, so check runs it every 5m and adds up the results. Over a longer range it gives other figures.',
  perPush:
    "Each push holds one run's own counts, which increase() would misread. So there are no queries to paste, and no rules.",
  down: 'The queries leave out the time with every target down, which check charges as bad.',
  ratio: 'check weighs the ratio by time, so a quiet hour counts as much as a busy one.',
  slices:
    "A subquery's range takes in the slice at its very start on Prometheus 2; check does not.",
  time: 'The queries count maintenance and off-hours, which check leaves out.',
};

const FROM_TOOL: Partial<Record<SpecFormat, string>> = {
  sloth:
    "Sloth's own budget is a mean of 5-minute ratios since its rules were installed, so it differs when traffic varies.",
  pyrra:
    "Pyrra's alerts wait before they fire. The status of check does not; slo rules and --notify keep the wait.",
  'slo-generator':
    'slo-generator rounds burn rates to one decimal and reads only the first series.',
};

/** Why the printed queries can give other figures than `check`. */
function differencesOf(slo: Slo): string[] {
  if (slo.indicator.kind === 'unsupported') return [];
  const time = slo.maintenance.length + slo.businessHours.length > 0 && DIFFERENCES.time;
  const all = [...withMembers(slo).flatMap(causesOf), time, FROM_TOOL[slo.format]];
  return unique(all.filter((text) => typeof text === 'string'));
}

function causesOf(slo: Slo): (string | false)[] {
  const { indicator, whenDown } = asMeasured(slo);
  if (!isMeasurable(indicator)) return [];
  if (isPerPush(slo.indicator)) return [DIFFERENCES.perPush];
  const events = unsliced(indicator);
  const terms = events.kind === 'events' && !countsSamples(events) ? termsOf(events) : [];
  const isSliced = 'every' in indicator;
  return [
    ...terms.map(({ kind }) => DIFFERENCES[kind]),
    indicator.kind === 'ratio' && DIFFERENCES.ratio,
    isSliced && DIFFERENCES.slices,
    !isSliced && !queriesOf(indicator).every(addsUpOverTime) && DIFFERENCES.steps,
    whenDown === 'bad' && DIFFERENCES.down,
  ];
}
