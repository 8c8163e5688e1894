import { windowsOfRule } from '../../core/engine/boundaries';
import { wallTime } from '../../core/model/calendar';
import { entryOf, groupBy, unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import { type Labels, labelsKey } from '../../core/model/labels';
import { complement } from '../../core/model/percent';
import type { AlertRule, ImmediateRule, Maintenance, Slo, WeeklyHours } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { ceilTo, DAY, floorTo, HOUR, MINUTE, WEEK } from '../../core/model/time';
import { operand } from '../../core/promql/build';
import { on } from '../../core/promql/growth';
import { fromCounts, ofComposite, type RatioQueries, ratioQueries } from '../../core/promql/ratio';
import { byClause, formatSelector, quote } from '../../core/promql/selector';
import { groupLabels, keepingGroups } from './labels';

/** With the keys of a Prometheus rule file. */
export interface RecordingRule {
  readonly record: string;
  readonly expr: string;
  readonly labels: Labels;
}

type Figure = 'burn_rate' | 'events';

function nameOf(figure: Figure, window: number): string {
  return `slo:${figure}:${formatDuration(window)}`;
}

/** The selector of a recorded figure. */
export function recorded(figure: Figure, slo: Slo, window: number): string {
  const matchers = [{ label: 'slo', op: '=', value: printable(slo.id) }] as const;
  return formatSelector({ metric: nameOf(figure, window), matchers });
}

/** The rules that compare a share of bad events with a threshold. */
export function ratioRules({ alerts }: Slo): Exclude<AlertRule, ImmediateRule>[] {
  return alerts.filter((rule) => rule.kind !== 'immediate');
}

/** One hour and every window whose burn rate a rule needs, shortest first. */
export function windowsOf(slo: Slo): number[] {
  return unique([HOUR, ...ratioRules(slo).flatMap(windowsOfRule)]).sort((a, b) => a - b);
}

/** A ready ratio and a journey have no count to hold against the minimum. */
export function hasMinimum(slo: Slo): boolean {
  return slo.minimumEvents > 0 && ratioQueries(slo, HOUR)?.counts !== undefined;
}

/** Rounded, so that float noise cannot put a figure on the wrong side of its threshold. */
export function recordsOf(slo: Slo, groups: readonly string[]): RecordingRule[] {
  const record = (figure: Figure, window: number, query: string): RecordingRule => ({
    record: nameOf(figure, window),
    expr: printable(keepingGroups(query, groups)),
    labels: { slo: printable(slo.id) },
  });
  const held = slo.minimumEvents > 0 ? ratioRules(slo) : [];
  return windowsOf(slo).flatMap((window) => {
    const queries = ruleQueries(slo, window);
    if (queries === undefined) return [];
    const burnRate = `round(${operand(queries.errorRatio)} / ${complement(slo.target)}, 1e-6)`;
    const total = held.some((rule) => rule.window === window) && queries.counts?.total;
    return [
      record('burn_rate', window, burnRate),
      ...(total ? [record('events', window, `round(${total})`)] : []),
    ];
  });
}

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
function ruleQueries(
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
  let rest = exclusions.length > 0 ? operand(query) : query;
  for (const { labels, when } of exclusions) {
    let touched = `last_over_time((${when})[${formatDuration(seconds + MINUTE)}:1m])`;
    for (const [name, value] of Object.entries(labels)) {
      const replacement = quote(value.split('$').join('$$'));
      touched = `label_replace(${touched}, ${quote(name)}, ${replacement}, "", "")`;
    }
    rest += ` unless ${on(Object.keys(labels))} ${touched}`;
  }
  return rest;
}

export function exclusionsOf({ maintenance, businessHours }: Slo): Exclusion[] {
  const alike = groupBy(maintenance, ({ labels = {} }) => labelsKey(labels));
  const planned = [...alike.values()].map((entries) => ({
    labels: entries[0].labels ?? {},
    when: entries.map(timeOf).join(' or '),
  }));
  if (businessHours.length === 0) return planned;
  const offHours = `vector(1) unless (${businessHours.map(hoursOf).join(' or ')})`;
  return [...planned, { labels: {}, when: offHours }];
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
