/** The engine's findings in words. */
import type { Contradiction, NoteFacts, UncertainCounts } from '../core/model/assessment';
import { unique, uniqueBy } from '../core/model/collections';
import { describeDuration, describeRoughly, formatDuration } from '../core/model/duration';
import { describeLabels } from '../core/model/labels';
import type { Note } from '../core/model/note';
import { formatCount, formatPercent, formatTarget } from '../core/model/numbers';
import type { AlertResult } from '../core/model/result';
import { listOf, plural } from '../core/model/text';
import { ceilTo, floorTo, HOUR, MINUTE } from '../core/model/time';
import { FULL_COVERAGE, type Uncertainty } from '../core/model/timeline';
import { describeGaps, describeSpans, timeOf } from './outages';

/** Each different note once. */
export function notesOf(findings: readonly NoteFacts[], timezone?: string): Note[] {
  return uniqueBy(
    findings.map((finding) => noteOf(finding, timezone)),
    ({ code, message }) => `${code} ${message}`,
  );
}

export function noteOf(finding: NoteFacts, timezone?: string): Note {
  const { code, memberIds = [] } = finding;
  // A server's failure is the same for every SLO, whichever member met it.
  if ('server' in finding) return { code, message: finding.message, server: finding.server };
  return { code, message: [...memberIds, messageOf(finding, timezone)].join(': ') };
}

function messageOf(finding: NoteFacts, timezone?: string): string {
  if ('message' in finding) return finding.message;
  switch (finding.code) {
    case 'contradiction':
      return describeContradiction(finding);
    case 'targets_down':
    case 'no_targets':
    case 'no_samples':
      return describeGaps(finding, timezone);
    case 'uncertain_counts':
      return 'decisive' in finding
        ? describeDecisive(finding.decisive, timezone)
        : describeUncertainty(finding, timezone);
    case 'unlisted_status':
      return describeUncertainty(finding, timezone);
    case 'not_a_counter':
      return 'first' in finding
        ? describeUncountable(finding.first, finding.last, timezone)
        : describeUncertainty(finding, timezone);
    case 'no_data':
      return finding.of === 'replay'
        ? 'There are no samples in the time to replay.'
        : `There are no samples${ofMetrics(finding.metrics)} in the period.`;
    case 'stale':
      return (
        `No samples${ofMetrics(finding.metrics)} for ${describeRoughly(finding.age)} (stale_after is ` +
        `${formatDuration(finding.staleAfter)}). The service or its scraping may be down.`
      );
    case 'late_data':
      return (
        `No samples in the last ${formatDuration(finding.window)}, so that window is unknown. ` +
        'The targets or their scraping may be down; if samples only arrive late, use --delay.'
      );
    case 'gone_silent':
      return (
        `There have been no events for ${describeRoughly(finding.silence)}. The service may be down ` +
        'or get no traffic; if samples only arrive late, use --delay.'
      );
    case 'lost_events':
      return (
        `There were no samples ${describeSpans(finding.gaps, timezone)}, and what failed in that time is ` +
        'unknown. To judge only the time after it, move --since.'
      );
    case 'groups_replaced':
      return `New, while these groups ended: ${listOf(finding.groups.map(describeLabels), 3)}.`;
    case 'group_ended': {
      const since = finding.age === null ? '' : ` at least ${describeDuration(finding.age)} ago`;
      return `This group's series ended${since}, while other groups carry on.`;
    }
    case 'low_coverage': {
      const share = formatPercent(finding.coverage, finding.required);
      return `Data covers ${share} of the period, and ${formatTarget(finding.required)} is required.`;
    }
    case 'partial_period': {
      const share = formatPercent(finding.coverage, FULL_COVERAGE);
      const covered = describeCovered(finding.coveredSeconds);
      if (finding.of === 'period' && finding.coverage < 0.01) {
        return `Data covers ${covered} of the period (${describeDuration(finding.seconds)}).`;
      }
      return finding.of === 'replay'
        ? `Data covers only ${share} (${covered}) of the replay.`
        : `Data covers ${share} of the period (${covered} of ${describeDuration(finding.seconds)}).`;
    }
    case 'held_back': {
      const rules = finding.rules.map(({ severity, window, events }) => {
        return `the ${severity} alert over ${window} (${formatCount(events)} in its window)`;
      });
      return `Held back below ${formatCount(finding.minimumEvents)} events: ${listOf(rules)}.`;
    }
    case 'category_overspent': {
      const names = finding.categories.map(({ name, remaining }) => {
        return `${name} (${formatPercent(remaining)} left)`;
      });
      return `Over its share of the budget: ${listOf(names)}.`;
    }
    case 'rounded_window':
      return `The replay rounds ${listOf(finding.windows.map(formatDuration))} up to whole minutes.`;
    case 'no_traffic':
      return 'There were no events that count in the period.';
    case 'no_event_counts':
      return finding.sumsRates
        ? 'Sums of recorded rates give a ratio, but no event counts. For those, select the counters.'
        : 'A ratio has no event counts, so quiet and busy times weigh the same.';
    case 'mixed_units':
      return 'The members count different things (events, time slices, seconds), which are added.';
  }
}

export function pendingNotes(alerts: readonly AlertResult[]): Note[] {
  const rules = alerts
    .filter(({ pending }) => pending)
    .map((alert) => `the ${alert.severity} alert over ${alert.window} (for: ${alert.for})`);
  const message = `Receivers are not told until it has fired for long enough: ${listOf(rules)}.`;
  return rules.length > 0 ? [{ code: 'pending', message }] : [];
}

function describeContradiction({ unit, total, bad, window }: Contradiction): string {
  const name = window === null ? 'period' : `last ${formatDuration(window)}`;
  if (unit === 'ratio') {
    return `The ratio is outside 0 to 1 in the ${name}. Check that the query does not give a percentage.`;
  }
  const [kind, count] = bad > total ? ['bad', bad] : ['good', total - bad];
  return (
    `The counts contradict each other: ${formatCount(count)} ${kind} events in a total of ` +
    `${formatCount(total)} in the ${name}. Check that the total includes every ${kind} event.`
  );
}

function describeUncertainty(uncertainty: UncertainCounts, timezone?: string): string {
  const { count, total, bad, largest } = uncertainty;
  const stake = `${formatCount(total)} ${total === 1 ? 'event' : 'events'} (${formatCount(bad)} bad)`;
  const place = `${largest.series} at ${timeOf(largest.time, timezone)}`;
  const lead =
    count === 1
      ? `The count of ${stake} is uncertain, in ${place}.`
      : `The count of ${stake} is uncertain, in ${plural(count, 'place')}; the largest is ${place}.`;
  // An unlisted status is no event at one place, and its situation has the count.
  const opening = largest.code !== 'unlisted_status' && lead;
  return [opening, largest.situation, describeOtherReadings(uncertainty), largest.remedy]
    .filter(Boolean)
    .join(' ');
}

function describeUncountable(first: Uncertainty, last: Uncertainty, timezone?: string): string {
  // An hour's falls are kept as one, at the time of the last.
  const [from, to] = [floorTo(first.time - 1, HOUR), ceilTo(last.time, MINUTE)];
  const times = `between ${timeOf(from, timezone)} and ${timeOf(to, timezone)}`;
  return `${last.series} is not one counter: ${times} it kept falling without a restart. ${last.situation} ${last.remedy}`;
}

function describeDecisive(uncertainty: Uncertainty, timezone?: string): string {
  const { series, time, situation, remedy } = uncertainty;
  const place = `${series} at ${timeOf(time, timezone)}`;
  return `The verdict turns on an uncertain count, in ${place}. ${situation} ${remedy}`;
}

function describeOtherReadings({ likelier, others }: UncertainCounts): string {
  const left = ({ remaining }: typeof likelier): string => formatPercent(remaining ?? 1);
  const budgets = unique(others.map(left)).filter((one) => one !== left(likelier));
  const alerts = unique(others.map(({ severity }) => severity))
    .filter((severity) => severity !== likelier.severity)
    .map((severity) => (severity === 'none' ? 'no alert' : `a ${severity} alert`));
  const effects = [
    ...(budgets.length > 0 ? [`${budgets.join(' or ')} of the budget is left`] : []),
    ...(alerts.length > 0 ? [`${alerts.join(' or ')} fires`] : []),
  ];
  return effects.length > 0 ? `Read the other way, ${listOf(effects)}.` : '';
}

function ofMetrics(metrics: readonly string[]): string {
  return metrics.length > 0 ? ` of ${listOf(metrics, 3)}` : '';
}

/** Without seconds, in which SLOs that began together would differ. */
export function describeCovered(seconds: number): string {
  return seconds < MINUTE ? 'under 1m' : describeRoughly(seconds);
}
