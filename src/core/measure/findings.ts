/** Turns what counting found, now or in stored hours, into a timeline's gaps, uncertainties and notes. */
import { uniqueBy } from '../model/collections';
import type { Finding, GapFinding } from '../model/history';
import type { MeasurableIndicator } from '../model/indicator';
import { hasLabels } from '../model/labels';
import type { Note } from '../model/note';
import { clipSpans, gapsBetween, mergeSpans, MINUTE, overlap, type Span } from '../model/time';
import {
  type Gap,
  type GroupSeries,
  intervalAt,
  intervalsOf,
  spanOf,
  type Timeline,
} from '../model/timeline';
import { withDoubts } from './doubts';

/** Gaps are known to five minutes, so a shorter one beside an outage is only that outage's edge. */
const RESOLUTION = 5 * MINUTE;

/** The timeline has a boundary at every hour. */
export function withFindings(
  timeline: Timeline,
  findings: readonly Finding[],
  indicator: MeasurableIndicator,
): Timeline {
  const span = spanOf(timeline.boundaries);
  const inside = findings.filter(({ time }) => time > span.start && time <= span.end);
  const gaps = findings.filter((finding) => finding.kind === 'gap');
  const groups = timeline.groups.map((series) =>
    withGaps(
      series,
      timeline.boundaries,
      gaps.filter(({ labels }) => hasLabels(series.group, labels)),
    ),
  );
  const notes = [
    ...timeline.notes,
    ...inside.flatMap((finding) => (finding.kind === 'note' ? finding.note : [])),
    ...unauditedNotes(inside),
  ];
  return withDoubts(
    { ...timeline, groups, notes: uniqueBy(notes, ({ code }) => code) },
    inside.filter((finding) => finding.kind === 'doubt'),
    indicator,
  );
}

function unauditedNotes(findings: readonly Finding[]): Note[] {
  if (!findings.some(({ kind }) => kind === 'unaudited')) return [];
  const message =
    'Older hours were counted from per-process sums, without checking each series. ' +
    'A small series that was reset or removed in a running process would be miscounted. ' +
    'slo ledger refresh checks the stored hours that the server still has.';
  return [{ code: 'unaudited', message }];
}

function withGaps(
  series: GroupSeries,
  boundaries: readonly number[],
  found: readonly GapFinding[],
): GroupSeries {
  if (found.length === 0 && series.coveredSeconds.every(Boolean)) return { ...series, gaps: [] };
  const span = spanOf(boundaries);
  const spansOf = (cause: Gap['cause']): Span[] =>
    found.filter((gap) => gap.cause === cause).map(({ start, time }) => ({ start, end: time }));
  const intervals = intervalsOf(boundaries);
  const outages = clipSpans(mergeSpans(spansOf('targets_down')), span);
  const empty = intervals.filter((_, i) => !series.coveredSeconds[i]);
  const missing = clipSpans(mergeSpans([...empty, ...spansOf('no_samples'), ...outages]), span);
  if (missing.length === 0) return { ...series, gaps: [] };

  const coveredSeconds = [...series.coveredSeconds];
  for (const gap of missing) {
    const first = intervalAt(boundaries, gap.start) + Number(boundaries.includes(gap.start));
    for (let i = first; (intervals[i]?.start ?? Infinity) < gap.end; i++) {
      const lost = overlap(intervals[i] as Span, gap);
      coveredSeconds[i] = Math.max(0, (coveredSeconds[i] ?? 0) - lost);
    }
  }
  const keptCounting = ({ start, end }: Span, cause: Gap['cause']): boolean =>
    found.some(
      (gap) => gap.keptCounting && gap.cause === cause && gap.time > start && gap.time <= end,
    );
  const gaps = missing.flatMap((gap) => {
    const down = clipSpans(outages, gap);
    const silent = gapsBetween(down, gap).filter(
      ({ start, end }) => end - start > (down.length > 0 ? RESOLUTION : 0),
    );
    const isKept = keptCounting(gap, 'no_samples');
    return [
      ...down.map((one) => ({
        ...one,
        cause: 'targets_down' as const,
        keptCounting: keptCounting(one, 'targets_down'),
      })),
      // The time before a group's first sample is no gap.
      ...silent
        .filter(({ start }) => start > span.start)
        .map((one) => ({ ...one, cause: 'no_samples' as const, keptCounting: isKept })),
    ];
  });
  return { ...series, coveredSeconds, gaps: gaps.sort((a, b) => a.start - b.start) };
}
