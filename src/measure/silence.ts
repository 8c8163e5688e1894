import { labelsKey } from '../model/labels';
import { HOUR, MINUTE } from '../model/time';
import { gridCuts, spanOf, type Timeline } from '../model/timeline';
import type { Measure } from './measure';
import type { Request } from './request';

/** An old sample's time is known to the hour. When counters fell silent, this finds the minute. */
export async function withExactSilence(
  timeline: Timeline,
  request: Request,
  staleAfter: number,
  measure: Measure,
): Promise<Timeline> {
  const newest = timeline.tracks.reduce((time, { lastSeen }) => Math.max(time, lastSeen ?? 0), 0);
  const isSilent = newest > 0 && newest <= spanOf(timeline.cuts).end - staleAfter;
  if (timeline.unit !== 'events' || !isSilent) return timeline;

  const closer = await measure({
    ...request,
    cuts: gridCuts({ start: newest - HOUR, end: newest }, MINUTE),
  });
  if ('code' in closer) return timeline;
  const exact = new Map(closer.tracks.map(({ group, lastSeen }) => [labelsKey(group), lastSeen]));
  const tracks = timeline.tracks.map((track) => ({
    ...track,
    lastSeen: exact.get(labelsKey(track.group)) ?? track.lastSeen,
  }));
  return { ...timeline, tracks };
}
