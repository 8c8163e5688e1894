/**
 * A process that is first scraped long after its start is mostly an old one that someone began to
 * scrape, whose first values are old events. But it may be a new one that the server could not reach:
 *
 *   its own up     . . 0 0 0 0 1 1    its scrapes failed
 *   its own up     . . . . . . 1 1    the server was away,
 *   other targets  1 1 . . . . 1 1    as the rest of its job shows
 *
 * Its first values then count, as growth does after any gap.
 */
import { unique } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { labelValue } from '../../model/labels';
import { ceilTo, DAY, MINUTE, type Span } from '../../model/time';
import { formatSelector, oneOf } from '../../promql/selector';
import type { Range, SpanQuery } from '../query-runner';
import type { Scan } from './plan';
import { JUST_STARTED, START_TIME_JITTER } from './scrapes';
import { narrowedToProcesses } from './selectors';
import { type Identity, PUSH_TIME } from './start-times';
import { LOOKBACK } from './sums';

export interface LateStart {
  readonly identity: Identity;
  readonly startTime: number;
  readonly firstScrape: number;
}

/** How many moments between a start and its first scrape are looked at. */
const PROBES = 20;

/** After a longer wait, a process is an old one whatever the cause. */
const LONGEST_WAIT = DAY;

/** Those of the starts since which the process could not be scraped. */
export async function fetchUnreachable<T extends LateStart>(
  { runner, retentionStart }: Scan,
  all: readonly T[],
): Promise<T[]> {
  const recent = all.filter(
    ({ startTime, firstScrape }) =>
      startTime > Math.max(firstScrape - LONGEST_WAIT, retentionStart),
  );
  const leftOut = await runner.fetchEach(recent.map(wasLeftOut));
  const missed = recent.filter((_, i) => !leftOut[i]?.length);
  // Where a job or the server's data begins, every process is first seen.
  const scraped = await runner.fetchEach(missed.map((one) => hadJob(one, retentionStart)));
  return missed.filter((_, i) => scraped[i]?.length);
}

/** The time in which a scrape would have found a process that was no longer new. */
function waitOf({ startTime, firstScrape }: LateStart): Span {
  const end = Math.floor(firstScrape - LOOKBACK);
  return { start: Math.min(Math.floor(startTime + JUST_STARTED), end - LOOKBACK), end };
}

function upOfJob({ identity }: LateStart): Selector {
  return { metric: 'up', matchers: [oneOf('job', [labelValue(identity.labels, 'job')])] };
}

/**
 * Has an answer if at some moment of the wait the job was scraped and the process did not fail its
 * scrapes, or if its start time was scraped under other labels.
 */
function wasLeftOut(late: LateStart): SpanQuery {
  const { identity, startTime } = late;
  const [job, span] = [upOfJob(late), waitOf(late)];
  const [own = job] = narrowedToProcesses(job, [identity.labels]);
  const isFailing = `max(last_over_time(${formatSelector(own)}[5m])) == 0`;
  const isElsewhere = `count(abs((${startsNear(identity)}) - ${startTime}) <= ${START_TIME_JITTER})`;
  const step = ceilTo((span.end - span.start) / PROBES, MINUTE);
  const expression = ({ selector, subquery }: Range): string => {
    const moments = `(count(last_over_time(${selector}[5m])) unless ${isFailing}) or ${isElsewhere}`;
    return `count_over_time(${subquery(moments, step)})`;
  };
  return { selector: job, span, expression };
}

/** The start times that may be this process's: those of its job or its address, but of no other pod. */
function startsNear({ labels, start }: Identity): string {
  const pod = oneOf('pod', unique([labelValue(labels, 'pod'), '']));
  const near = ['job', 'instance'].map((name) => [oneOf(name, [labelValue(labels, name)]), pod]);
  return near
    .map((matchers) => formatSelector({ metric: start?.metric ?? PUSH_TIME, matchers }))
    .join(' or ');
}

/** Has an answer if the job was scraped in the day before the wait. */
function hadJob(late: LateStart, retentionStart: number): SpanQuery {
  const end = waitOf(late).start;
  const expression = ({ selector, subquery }: Range): string =>
    `count_over_time(${subquery(`count(${selector})`, LOOKBACK)})`;
  return {
    selector: upOfJob(late),
    span: { start: Math.max(end - DAY, retentionStart), end },
    expression,
  };
}
