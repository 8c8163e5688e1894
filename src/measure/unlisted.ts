import { sum } from '../model/collections';
import { eventsOf } from '../model/indicator';
import type { Note } from '../model/note';
import { listOf } from '../model/text';
import type { Measure } from './measure';
import type { Request } from './request';

/** Names the outcomes that count as bad only because the spec does not list them. */
export async function unlistedNotes(request: Request, measure: Measure): Promise<Note[]> {
  const { indicator } = request;
  if (indicator.kind !== 'events' || indicator.classifier?.kind !== 'outcome') return [];
  const { label, unlisted } = indicator.classifier;
  const timeline = await measure({ ...request, indicator: eventsOf(unlisted), groupBy: [label] });
  if ('code' in timeline) return [];

  const found = timeline.groups.filter(({ total }) => sum(total) > 0);
  if (found.length === 0) return [];
  const outcomes = listOf(
    found.map(({ group }) => JSON.stringify(group[label])),
    5,
  );
  const message = `Events with ${label} ${outcomes} count as bad, because the spec does not list them. Add them to source.outcomes.`;
  return [{ code: 'unlisted_outcome', message }];
}
