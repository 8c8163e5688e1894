/** Leaves the events of maintenance and off-hours out of the rules' queries. */
import { wallTime } from '../../core/model/calendar';
import { entryOf, groupBy, unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import { type Labels, labelsKey } from '../../core/model/labels';
import type { Maintenance, Slo, WeeklyHours } from '../../core/model/slo';
import { ceilTo, DAY, floorTo, HOUR, MINUTE, WEEK } from '../../core/model/time';
import { operand } from '../../core/promql/build';
import { on } from '../../core/promql/growth';
import { fromCounts, ofComposite, type RatioQueries, ratioQueries } from '../../core/promql/ratio';
import { byClause, quote } from '../../core/promql/selector';
import { groupLabels } from './labels';

/** Events with these labels do not count in a minute at whose start `when` has a value. */
interface Exclusion {
  readonly labels: Labels;
  readonly when: string;
}

/** The shortest range that has two samples at any usual scrape interval. */
const PIECE = 5 * MINUTE;

/**
 * An SLO's queries for one window. A window that touches an excluded time is added up from pieces
 * of five minutes, without those that touch it.
 */
export function ruleQueries(
  slo: Slo,
  window: number,
  inherited: readonly Exclusion[] = [],
): RatioQueries | undefined {
  const { indicator } = slo;
  const exclusions = [...inherited, ...exclusionsOf(slo)];
  if (indicator.kind === 'composite') {
    return ofComposite(indicator, window, (member) => ruleQueries(member, window, exclusions));
  }
  const whole = ratioQueries(slo, window);
  if (whole === undefined || exclusions.length === 0) return whole;

  const length = Math.min(window, 'every' in indicator ? ceilTo(PIECE, indicator.every) : PIECE);
  const step = window > HOUR || 'every' in indicator ? length : MINUTE;
  const groups = groupLabels(slo);
  const split = unique(exclusions.flatMap(({ labels }) => Object.keys(labels)));
  const splitBy = split.length > 0 ? unique([...groups, ...split]) : slo.groupBy;
  const piece = ratioQueries({ indicator, groupBy: splitBy }, length) ?? whole;
  const kept = (query: string): string => {
    const rest = without(query, exclusions, length);
    return split.length > 0 ? `sum${byClause(groups)}(${rest})` : `(${rest})`;
  };
  const overPieces = (name: string, query: string): string =>
    window > length
      ? `${name}(${kept(query)}[${formatDuration(window)}:${formatDuration(step)}])`
      : kept(query);
  const added = (query: string): string =>
    overPieces('sum_over_time', query) +
    (window > length && step < length ? ` / ${length / step}` : '');
  const pieced: RatioQueries = piece.counts
    ? fromCounts(added(piece.counts.bad), added(piece.counts.total), true)
    : { errorRatio: overPieces('avg_over_time', `${operand(piece.errorRatio)} >= -Inf`) };

  // Pieces lag behind by a few minutes, so they stand in only where the whole window cannot.
  const anyTime = exclusions.map(({ when }) => ({ labels: {}, when }));
  const either = (query: string, fallback: string): string =>
    `${without(query, anyTime, window)} or ${fallback}`;
  return {
    errorRatio: either(whole.errorRatio, pieced.errorRatio),
    counts: whole.counts &&
      pieced.counts && {
        bad: either(whole.counts.bad, pieced.counts.bad),
        total: either(whole.counts.total, pieced.counts.total),
      },
  };
}

/** The query's series, but for those that were excluded at any time in the last `seconds`. */
export function without(query: string, exclusions: readonly Exclusion[], seconds: number): string {
  return exclusions.reduce(
    (rest, { labels, when }) => {
      const touched = `last_over_time((${when})[${formatDuration(seconds + MINUTE)}:1m])`;
      const labelled = Object.entries(labels).reduce(
        (inner, [name, value]) =>
          `label_replace(${inner}, ${quote(name)}, ${quote(value.split('$').join('$$'))}, "", "")`,
        touched,
      );
      return `${rest} unless ${on(Object.keys(labels))} ${labelled}`;
    },
    exclusions.length > 0 ? operand(query) : query,
  );
}

export function exclusionsOf({ maintenance, businessHours }: Slo): Exclusion[] {
  const alike = groupBy(maintenance, ({ labels = {} }) => labelsKey(labels));
  const planned = [...alike.values()].map((entries) => ({
    labels: entries[0]?.labels ?? {},
    when: entries.map(timeOf).join(' or '),
  }));
  if (businessHours.length === 0) return planned;
  return [
    ...planned,
    { labels: {}, when: `vector(1) unless (${businessHours.map(hoursOf).join(' or ')})` },
  ];
}

function timeOf(entry: Maintenance): string {
  if (entry.kind === 'weekly') return hoursOf(entry.hours);
  const { start, end } = entry.span;
  return `vector(time()) >= ${floorTo(start, MINUTE)} < ${ceilTo(end, MINUTE)}`;
}

/** On a clock that is put back by `from`, the hours begin at midnight of their own day. */
function hoursOf({ days, from, to, timezone }: WeeklyHours): string {
  const clock = `vector(time()${offsetOf(timezone)} + ${WEEK - from})`;
  const otherDays = [1, 2, 3, 4, 5, 6, 7].filter((day) => !days.includes(day));
  const isToday = `day_of_week(${clock})${otherDays.map((day) => ` != ${day % 7}`).join('')}`;
  return `${clock} % ${DAY} < ${to > from ? to - from : to - from + DAY} and ${isToday}`;
}

const offsets = new Map<string, string>();

/** PromQL knows only UTC, so a zone's clock changes are written out for this year and four more. */
function offsetOf(timezone: string): string {
  const year = new Date().getUTCFullYear();
  const offsetAt = (time: number): number => wallTime(time, timezone) - time;
  const signed = (seconds: number): string => ` ${seconds < 0 ? '-' : '+'} ${Math.abs(seconds)}`;
  return entryOf(offsets, `${timezone} ${year}`, () => {
    const [start, end] = [Date.UTC(year, 0) / 1000, Date.UTC(year + 5, 0) / 1000];
    let offset = offsetAt(start);
    let terms = offset === 0 ? '' : signed(offset);
    for (let time = start; time < end; time += offsetAt(time + WEEK) === offset ? WEEK : HOUR / 2) {
      const change = offsetAt(time) - offset;
      if (change !== 0) terms += `${signed(change)} * (time() >= bool ${time})`;
      offset += change;
    }
    return terms;
  });
}
