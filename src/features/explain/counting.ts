import { formatZonedInstant } from '../../core/model/calendar';
import { unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import {
  type EventsIndicator,
  negated,
  type SlicedEventsIndicator,
  type Term,
  unsliced,
  WINDOW,
} from '../../core/model/indicator';
import { describeLabels } from '../../core/model/labels';
import { formatTarget } from '../../core/model/numbers';
import {
  type Counting,
  type Indicator,
  isMeasurable,
  type Maintenance,
  type Slo,
  type WeeklyHours,
  withMembers,
} from '../../core/model/slo';
import { plural } from '../../core/model/text';
import { DAY, formatInstant } from '../../core/model/time';
import { withoutBound } from '../../core/promql/buckets';
import { selectorsOf } from '../../core/promql/liveness';
import { formatSelector } from '../../core/promql/selector';
import type { Explanation, Sources } from './types';

const COUNTS = {
  cumulative: 'the growth of running totals',
  per_push: "each push holds one run's own counts, and counts whole",
};

const COSTS = {
  bad: 'charged as bad, at the usual traffic',
  ignore: 'reported, and not charged',
  no_data: 'reported as no data',
  idle: 'idle, and costs nothing',
};

const DAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];

export function countingOf(slo: Slo, timezone?: string): Counting {
  const classes = slo.counting ?? classesOf(slo.indicator);
  const { good = [], bad = [], excluded = [], scope = [] } = classes;
  const times = slo.maintenance.map((entry) => describeMaintenance(entry, timezone));
  const open = slo.businessHours.map(describeHours).join('; ');
  if (open !== '') times.push(`events outside ${open}`);
  return { good, bad, excluded: [...excluded, ...times], scope };
}

/** The terms of "What counts", for `explain` and for an SLO's page. */
export function whatCounts(explanation: Explanation): [term: string, lines: readonly string[]][] {
  const { kind, metrics, counting, counts, whenDown, whenAbsent } = explanation;
  const ofCounters = {
    events: [`${COUNTS[counts]} (counts: ${counts})`],
    outages: [
      `time with every target down is ${COSTS[whenDown]} (when_down: ${whenDown})`,
      `time without any target is ${COSTS[whenAbsent]} (when_absent: ${whenAbsent})`,
    ],
  };
  return Object.entries({ metrics, ...counting, ...(kind === 'events' && ofCounters) });
}

export function metricsOf(slo: Slo): string[] {
  const indicators = withMembers(slo).map(({ indicator }) => indicator);
  const selectors = indicators.filter(isMeasurable).flatMap(selectorsOf);
  return unique(selectors.flatMap(({ metric }) => metric || []));
}

/** For another tool's file, which has no words of its own. */
function classesOf(indicator: Indicator): Partial<Counting> {
  switch (indicator.kind) {
    case 'events':
      return eventClasses(indicator);
    case 'ratio': {
      const share = `the share that ${indicator.query} gives; there are no event counts`;
      return { good: ['the rest'], bad: ['the rest'], [indicator.of]: [share] };
    }
    case 'time_slices': {
      const { every, query, goodWhen } = indicator;
      const good = `each ${formatDuration(every)} at whose end ${query} is ${goodWhen.op} ${goodWhen.value}`;
      return { good: [good], bad: ['any other slice'], excluded: ['slices without a value'] };
    }
    case 'sliced_events':
      return slicedClasses(indicator);
    default:
      return {};
  }
}

/** A file that gives the good events has them among the bad ones' terms, as `total − good`. */
function eventClasses({ bad, total, buckets: [fast] = [] }: EventsIndicator): Partial<Counting> {
  const inWords = (terms: readonly Term[]): string => sumLines(terms).join(' ');
  const rest = [`the rest of ${inWords(total)}`];
  const good = negated(bad.filter(({ weight }) => weight < 0));
  if (good.length === 0) return { good: rest, bad: [inWords(bad)] };
  if (fast === undefined || good.length > 1) return { good: [inWords(good)], bad: rest };
  const unit = /_(second|millisecond|byte)s_bucket$/.exec(fast.bucket.metric)?.[1];
  const limit = unit ? plural(fast.bound, unit) : fast.bound;
  return { good: [`up to ${limit}, in ${formatSelector(withoutBound(fast.bucket))}`], bad: rest };
}

function slicedClasses({ every, events, sliceTarget }: SlicedEventsIndicator): Partial<Counting> {
  const { good, bad } = classesOf(events);
  const test =
    sliceTarget === null
      ? ', by its share of good events'
      : ` in which at least ${formatTarget(sliceTarget)} of the events are good`;
  const rest = sliceTarget === null ? 'the rest of each slice' : 'any other slice';
  return {
    good: [`each ${formatDuration(every)}${test}`, `good events: ${String(good)}`],
    bad: [rest, `bad events: ${String(bad)}`],
    excluded: ['slices without events'],
  };
}

export function describeMaintenance(entry: Maintenance, timezone?: string): string {
  const when =
    entry.kind === 'weekly'
      ? `each ${describeHours(entry.hours)}`
      : `from ${formatZonedInstant(entry.span.start, timezone)} to ${formatZonedInstant(entry.span.end, timezone)}`;
  const only = entry.labels ? `for ${describeLabels(entry.labels)} only, ` : '';
  return `maintenance ${only}${when}${entry.reason ? ` (${entry.reason})` : ''}`;
}

export function describeHours({ days, from, to, timezone }: WeeklyHours): string {
  const clock = (seconds: number): string =>
    seconds === DAY ? '24:00' : formatInstant(seconds).slice(11, 16);
  return `${days.map((day) => DAYS[day - 1]).join(', ')} ${clock(from)}-${clock(to)} ${timezone}`;
}

export function sourcesOf(sliced: Indicator): Sources {
  const indicator = unsliced(sliced);
  switch (indicator.kind) {
    case 'events':
      return { total: sumLines(indicator.total), bad: sumLines(indicator.bad) };
    case 'ratio':
      return { [indicator.of]: [indicator.query] };
    case 'time_slices':
      return { value: [indicator.query] };
    case 'composite': {
      const factor = (n: number): string => (indicator.method === 'weighted' ? `${n} × ` : '');
      return { members: indicator.members.map(({ slo, weight }) => factor(weight) + slo.id) };
    }
    case 'unsupported':
      return {};
  }
}

export function sumLines(terms: readonly Term[]): string[] {
  return terms.map((term, i) => {
    const plus = i === 0 ? '' : '+ ';
    const sign = term.weight < 0 ? '- ' : plus;
    const factor = Math.abs(term.weight) === 1 ? '' : `${Math.abs(term.weight)} × `;
    if (term.kind === 'counter') return sign + factor + formatSelector(term.selector);
    return `${sign}${factor}${term.query}${term.perSecond ? ` × the seconds in ${WINDOW}` : ''}`;
  });
}
