import { formatDuration } from '../model/duration';
import type { Counting } from '../model/explanation';
import type { CompositeIndicator, Indicator, SlicedEventsIndicator } from '../model/indicator';
import { formatTarget } from '../model/numbers';
import type { Maintenance, Passage, Slo, WeeklyHours } from '../model/slo';
import { listOf } from '../model/text';
import { formatInstant, HOUR, MINUTE } from '../model/time';

type Classes = Record<'good' | 'bad', string> & { readonly excluded?: string };

const STATEMENTS = ['Good', 'Bad', 'Excluded', 'Scope'] as const;
const DAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];

/** Whether the passage says what counts, rather than being the author's prose. */
export function isStatement({ heading }: Passage): boolean {
  return STATEMENTS.some((statement) => statement === heading);
}

/** In the spec's own terms where its reader has put it so, or else from the indicator alone. */
export function countingOf(slo: Slo): Counting {
  const { indicator, documentation, maintenance, businessHours } = slo;
  const classes = classesOf(indicator);
  const [good, bad, excluded, scope = []] = STATEMENTS.map((statement) => {
    return documentation.find(({ heading }) => heading === statement)?.lines;
  });
  const open = businessHours.map(describeHours).join('; ');
  return {
    good: good ?? [classes?.good ?? []].flat(),
    bad: bad ?? [classes?.bad ?? []].flat(),
    excluded: [
      excluded ?? classes?.excluded ?? [],
      maintenance.map(describeMaintenance),
      open === '' ? [] : `events outside ${open}`,
    ].flat(),
    scope,
  };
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
      return compositeClasses(indicator);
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

function compositeClasses({ method, members }: CompositeIndicator): Classes {
  const ids = listOf(members.map(({ slo }) => slo.id));
  return method === 'journey'
    ? { good: `the product of the success rates of ${ids}`, bad: 'the rest' }
    : { good: 'the rest of their events', bad: `the bad events of ${ids}, by their weights` };
}

function describeMaintenance(entry: Maintenance): string {
  const when =
    entry.kind === 'weekly'
      ? `each ${describeHours(entry.hours)}`
      : `from ${formatInstant(entry.span.start)} to ${formatInstant(entry.span.end)}`;
  return `maintenance ${when}${entry.reason ? ` (${entry.reason})` : ''}`;
}

function describeHours({ days, from, to, timezone }: WeeklyHours): string {
  const clock = (seconds: number): string =>
    [seconds / HOUR, (seconds % HOUR) / MINUTE]
      .map((part) => String(Math.floor(part)).padStart(2, '0'))
      .join(':');
  return `${days.map((day) => DAYS[day - 1]).join(', ')} ${clock(from)}-${clock(to)} ${timezone}`;
}
