/** Turns what counting found, now or in stored hours, into a timeline's gaps, uncertainties and notes. */
import { uniqueBy } from '../model/collections';
import type { Finding } from '../model/history';
import type { MeasurableIndicator } from '../model/indicator';
import { spanOf, type Timeline } from '../model/timeline';
import { withDoubts } from './doubts';
import { groupsWithGaps } from './outages/gaps';

/** The timeline has a boundary at every hour. */
export function withFindings(
  timeline: Timeline,
  findings: readonly Finding[],
  indicator: MeasurableIndicator,
): Timeline {
  const span = spanOf(timeline.boundaries);
  const inside = findings.filter(({ time }) => time > span.start && time <= span.end);
  const groups = groupsWithGaps(
    timeline,
    findings.filter((finding) => finding.kind === 'gap'),
  );
  const notes = [
    ...timeline.notes,
    ...inside.flatMap((finding) => (finding.kind === 'note' ? finding.note : [])),
  ];
  return withDoubts(
    { ...timeline, groups, notes: uniqueBy(notes, ({ code }) => code) },
    findings,
    indicator,
  );
}
