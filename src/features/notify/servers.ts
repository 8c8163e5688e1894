import { groupBy, unique } from '../../core/model/collections';
import type { Result } from '../../core/model/result';
import { plural } from '../../core/model/text';
import type { PeriodResult } from '../report/types';

/** A result, or a server that has failed as a whole and stands in for all that it serves. */
export type Subject<R = Result | PeriodResult> = R & { readonly standsFor?: readonly R[] };

/** So that a dead server is one alert and one message, which belongs to no SLO's team. */
export function subjectsOf<R extends Result | PeriodResult>(results: readonly R[]): Subject<R>[] {
  return [...groupBy(results, ({ notes }) => notes[0]?.server ?? '')].flatMap(([server, all]) => {
    const [first] = all;
    if (server === '' || first === undefined) return all;
    const slos = unique(all.map(({ id }) => id));
    return {
      ...first,
      ...{ owner: undefined, runbook: undefined, url: undefined, alertLabels: undefined },
      id: `datasource:${server}`,
      name: `Datasource ${server}`,
      labels: {},
      reason: `${plural(slos.length, 'SLO')} could not be checked. ${first.notes[0]?.message}`,
      annotations: { slos: slos.join(', ') },
      standsFor: all,
    };
  });
}

export function resultsOf<R>(subject: Subject<R>): readonly R[] {
  return subject.standsFor ?? [subject];
}
