import { formatDuration } from '../model/duration';
import type { Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { HOUR, type Span } from '../model/time';
import { gridBoundaries } from '../model/timeline';
import { type Answer, QueryError, type Series } from '../prometheus/api';
import { accepts } from '../promql/match';
import { formatSelector, narrowed, oneOf, opposite } from '../promql/selector';
import { TARGET_LABELS } from './counters/selectors';
import { onlyPoints } from './points';
import { halvesOf, type Run, runsOf } from './runs';
import type { Source } from './source';

/** What to compute from the samples of a range selector such as `x{job="a"}[1h]`. */
export interface Question {
  readonly selector: Selector;
  readonly ask: (samples: string) => string;
  /** Seconds before each slice or part that the question has to see too. */
  readonly overlap?: number;
  /** Seconds at the end of each slice that are enough for it. By default, the whole slice. */
  readonly last?: number;
}

/**
 * Asks one server, and splits whatever it refuses as too much. A series may then come in several
 * pieces.
 */
export interface QueryRunner {
  readonly source: Source;
  /** The instant of the run. */
  readonly at: number;
  /** A point at the end of each slice. */
  readonly bySlice: (question: Question, slices: readonly Span[]) => Promise<Series[]>;
  readonly over: (question: Question, span: Span) => Promise<Series[]>;
  /** A user's PromQL at the end of each slice, given the slice's length. */
  readonly evaluate: (
    query: (window: number) => string,
    slices: readonly Span[],
  ) => Promise<Series[]>;
  /** A note when an answer so far may have been incomplete. */
  readonly doubts: () => Note[];
}

interface QueryRunnerOptions {
  readonly at: number;
  readonly track: (answer: Promise<Answer>) => Promise<Answer>;
}

interface Part {
  readonly run: Run;
  readonly selector?: Selector;
}

export const PARTIAL = 'partial_response';

export function createQueryRunner(source: Source, { at, track }: QueryRunnerOptions): QueryRunner {
  const { prometheus } = source;
  const doubts = new Set<string>();
  let refusedLength = Infinity;

  async function send(request: Promise<Answer>): Promise<Series[]> {
    const answer = await track(request);
    for (const doubt of answer.warnings) doubts.add(doubt);
    return [...answer.series];
  }

  async function splitting<P extends Part>(
    part: P,
    read: (part: P) => Promise<Series[]>,
  ): Promise<Series[]> {
    const length = part.run.end - part.run.start;
    let parts = halvesOf(part.run).map((run) => ({ ...part, run }));
    if (length < refusedLength || parts.length === 0) {
      try {
        return await read(part);
      } catch (error) {
        if (!(error instanceof QueryError && error.kind === 'too_expensive')) throw error;
        refusedLength = Math.min(refusedLength, length);
        if (parts.length === 0) parts = await fewerSeries(source, part);
        if (parts.length === 0) throw error;
      }
    }
    // One after the other, so that a server that refuses everything is not flooded.
    const answers: Series[][] = [];
    for (const smaller of parts) answers.push(await splitting(smaller, read));
    return answers.flat();
  }

  /** Instant queries all name the run's instant, and reach back with an offset. */
  function instant(
    question: Question,
    selector: Selector,
    { start, end }: Span,
  ): Promise<Series[]> {
    const offset = end < at ? ` offset ${formatDuration(at - end)}` : '';
    return send(prometheus.query(question.ask(rangeOf(selector, end - start) + offset), at));
  }

  async function eachRun(
    slices: readonly Span[],
    read: (run: Run) => Promise<Series[]>,
  ): Promise<Series[]> {
    const ends = new Map(slices.map(({ start, end }) => [end, end - start]));
    const answers = runsOf(slices).map(async (run) => {
      const isAsked = (time: number): boolean => ends.get(time) === run.step;
      const answer = await read(run);
      const skipsNone = gridBoundaries(run, run.step).slice(1).every(isAsked);
      return skipsNone ? answer : answer.map((series) => onlyPoints(series, isAsked));
    });
    return (await Promise.all(answers)).flat();
  }

  function overRun(run: Run, query: string, single: () => Promise<Series[]>): Promise<Series[]> {
    const { start, end, step } = run;
    if (end - start > step)
      return send(prometheus.queryRange(query, { start: start + step, end }, step));
    return single().then((answer) => answer.map((series) => ({ ...series, times: [end] })));
  }

  return {
    source,
    at,
    bySlice: (question, slices) =>
      eachRun(slices, (whole) =>
        splitting({ run: whole, selector: question.selector }, ({ run, selector }) => {
          const length = Math.min(run.step, question.last ?? Infinity) + (question.overlap ?? 0);
          const span = { start: run.end - length, end: run.end };
          return overRun(run, question.ask(rangeOf(selector, length)), () =>
            instant(question, selector, span),
          );
        }),
      ),
    over: (question, span) =>
      splitting(
        { run: { ...span, step: HOUR }, selector: question.selector },
        ({ run, selector }) => {
          const start = Math.max(span.start, run.start - (question.overlap ?? 0));
          return instant(question, selector, { start, end: run.end });
        },
      ),
    evaluate: (queryFor, slices) =>
      eachRun(slices, (whole) =>
        splitting({ run: whole }, ({ run }) => {
          const query = queryFor(run.step);
          return overRun(run, query, () => send(prometheus.query(query, run.end)));
        }),
      ),
    doubts: (): Note[] => {
      const message = `The server's answer may be incomplete: ${[...doubts].slice(0, 3).join('; ')}`;
      return doubts.size === 0 ? [] : [{ code: PARTIAL, message }];
    },
  };
}

function rangeOf(selector: Selector, length: number): string {
  return `${formatSelector(selector)}[${formatDuration(length)}]`;
}

/** Two parts that share out the targets, or none when there is only one target. */
async function fewerSeries<P extends Part>({ prometheus }: Source, part: P): Promise<P[]> {
  const { selector, run } = part;
  if (selector === undefined) return [];
  for (const label of TARGET_LABELS) {
    const values = await prometheus
      .labelValues(label, run, formatSelector(selector))
      .catch(() => prometheus.labelValues(label, run))
      .catch(() => []);
    // Some servers ignore the selector here, and some refuse it as they refused the query.
    const own = selector.matchers.filter((matcher) => matcher.label === label);
    const selected = values.filter((value) => own.every((matcher) => accepts(matcher, value)));
    if (selected.length < 2) continue;
    const half = oneOf(label, selected.slice(0, selected.length >> 1));
    return [half, opposite(half)].map((matcher) => ({
      ...part,
      selector: narrowed(selector, matcher),
    }));
  }
  return [];
}
