import { formatZonedInstant } from '../../core/model/calendar';
import { formatDuration } from '../../core/model/duration';
import {
  type SlicedEventsIndicator,
  type Term,
  unsliced,
  WINDOW,
} from '../../core/model/indicator';
import { describeLabels } from '../../core/model/labels';
import { formatTarget } from '../../core/model/numbers';
import type { Counting, Indicator, Maintenance, Slo, WeeklyHours } from '../../core/model/slo';
import { HOUR, MINUTE } from '../../core/model/time';
import { formatSelector } from '../../core/promql/selector';
import type { Sources } from './types';

type Classes = Record<'good' | 'bad', string> & { readonly excluded?: string };

const DAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];

export function countingOf(
  { indicator, counting, maintenance, businessHours }: Slo,
  timezone?: string,
): Counting {
  const { good, bad, excluded, scope } = counting ?? fromIndicator(indicator);
  const open = businessHours.map(describeHours).join('; ');
  const offHours = open === '' ? [] : [`events outside ${open}`];
  const times = [...maintenance.map((entry) => describeMaintenance(entry, timezone)), ...offHours];
  return { good, bad, excluded: [...excluded, ...times], scope };
}

function fromIndicator(indicator: Indicator): Counting {
  const { good = [], bad = [], excluded = [] } = classesOf(indicator) ?? {};
  return { good: [good].flat(), bad: [bad].flat(), excluded: [excluded].flat(), scope: [] };
}

function classesOf(indicator: Indicator): Classes | undefined {
  switch (indicator.kind) {
    case 'events':
      return { good: 'the rest of the total', bad: 'the events that are measured as bad below' };
    case 'ratio': {
      const share = 'the share that the query below gives; there are no event counts';
      return { good: 'the rest', bad: 'the rest', [indicator.of]: share };
    }
    case 'time_slices': {
      const { every, goodWhen } = indicator;
      return {
        good: `each ${formatDuration(every)} that ends with the value ${goodWhen.op} ${goodWhen.value}`,
        bad: 'any other slice',
        excluded: 'slices without a value',
      };
    }
    case 'sliced_events':
      return slicedClasses(indicator);
    case 'composite':
    case 'unsupported':
      return undefined;
  }
}

function slicedClasses({ every, sliceTarget }: SlicedEventsIndicator): Classes {
  const slice = `each ${formatDuration(every)}`;
  const excluded = 'slices without events';
  if (sliceTarget === null) {
    return {
      good: `${slice}, by its share of good events`,
      bad: 'the rest of each slice',
      excluded,
    };
  }
  const good = `${slice} in which at least ${formatTarget(sliceTarget)} of the events are good`;
  return { good, bad: 'any other slice', excluded };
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
    [seconds / HOUR, (seconds % HOUR) / MINUTE]
      .map((part) => String(Math.floor(part)).padStart(2, '0'))
      .join(':');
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
      const { method, members } = indicator;
      const weighed = method === 'weighted';
      return {
        members: members.map(({ slo, weight }) => (weighed ? `${weight} × ${slo.id}` : slo.id)),
      };
    }
    case 'unsupported':
      return {};
  }
}

export function sumLines(terms: readonly Term[]): string[] {
  return terms.map((term, i) => {
    const sign = term.weight < 0 ? '- ' : i === 0 ? '' : '+ ';
    const factor = Math.abs(term.weight) === 1 ? '' : `${Math.abs(term.weight)} × `;
    if (term.kind === 'counter') return sign + factor + formatSelector(term.selector);
    return `${sign}${factor}${term.query}${term.perSecond ? ` × the seconds in ${WINDOW}` : ''}`;
  });
}
