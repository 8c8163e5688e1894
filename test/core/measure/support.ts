import { createMeasurer, type MeasureOptions } from '../../../src/core/measure/measure';
import { type Ask, noteOf } from '../../../src/core/measure/request';
import { sum } from '../../../src/core/model/collections';
import { counterTerm, type EventsIndicator } from '../../../src/core/model/indicator';
import type { Timeline } from '../../../src/core/model/timeline';
import { connect } from '../../../src/core/prometheus/client';
import { parseSelector } from '../../../src/core/promql/parse';
import { AT } from '../../support';

export function selector(text: string) {
  const parsed = parseSelector(text);
  if ('problem' in parsed) throw new Error(parsed.problem.message);
  return parsed.value;
}

export function events(total: string, bad?: string): EventsIndicator {
  const terms = (text?: string) => (text ? [counterTerm(selector(text))] : []);
  return { kind: 'events', total: terms(total), bad: terms(bad) };
}

/** All requests of a job, and those with status 500. */
export function requestsOf(job: string) {
  return events(`requests_total{job="${job}"}`, `requests_total{job="${job}",status="500"}`);
}

export interface Options extends Partial<MeasureOptions> {
  replicaLabels?: string[];
  allowPartial?: boolean;
}

type LooseAsk = Omit<Ask, 'groupBy'> & Partial<Ask>;

/** Measures in one run. Each outcome is a timeline or a note. */
export function attempt(url: string, asks: LooseAsk[], options: Options = {}) {
  const { replicaLabels = [], allowPartial, ...rest } = options;
  const source = {
    prometheus: connect({ url, retries: 0, allowPartial }).beginEvaluation(),
    replicaLabels,
  };
  const { begin, measure } = createMeasurer({ at: AT, now: AT, ...rest });
  const requests = asks.map((ask) => ({ groupBy: [], ...ask, source, owner: 'test' }));
  begin(requests);
  return Promise.all(requests.map((request) => measure(request).catch(noteOf)));
}

export async function measureAll(url: string, asks: LooseAsk[], options?: Options) {
  return (await attempt(url, asks, options)).map((outcome) => {
    if ('code' in outcome) throw new Error(outcome.message);
    return outcome;
  });
}

export async function measureOne(url: string, ask: LooseAsk, options?: Options) {
  return (await measureAll(url, [ask], options))[0] as Timeline;
}

export function totals({ groups }: Timeline) {
  return {
    total: sum(groups.flatMap(({ total }) => total)),
    bad: sum(groups.flatMap(({ bad }) => bad)),
  };
}

export function codesOf({ notes }: Timeline) {
  return notes.map(({ code }) => code);
}
