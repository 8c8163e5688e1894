/** Counts both sides of a release, has the engine judge them, and looks for the new failures. */
import { createCatalogs } from '../../core/diagnose/catalog';
import { wholeMetric } from '../../core/diagnose/selectors';
import { burnRate, shownCounts } from '../../core/engine/budget';
import { badShare, type Counts } from '../../core/engine/counts';
import { countersIn, readMeasurements } from '../../core/engine/read';
import { groupBy, uniqueBy } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import { describeMatchers, type Matcher, type Selector } from '../../core/model/indicator';
import { type Note, uniqueNotes } from '../../core/model/note';
import type { Slo } from '../../core/model/slo';
import { formatInstant, type Span } from '../../core/model/time';
import { spanOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import { parseReleaseTime } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { QueryError } from '../../core/prometheus/api';
import { selectorsOf } from '../../core/promql/liveness';
import { isValidRegex } from '../../core/promql/match';
import { narrowedSlo } from '../../core/promql/narrow';
import { escapeRegex, opposite } from '../../core/promql/selector';
import { searchContributors } from '../inspect';
import type { Contributor } from '../inspect/types';
import { type Judgement, judgeRelease, type Release, releaseBoundaries } from './judge';
import { reasonOf } from './sentences';
import { untriedFindings } from './trial';
import {
  DEFAULT_MAX_BURN,
  type Side,
  VERDICT_ON,
  VERDICTS,
  type Verification,
  type VerifiedResult,
  type VerifyOptions,
} from './types';

interface Request extends Release {
  readonly timezone?: string;
  readonly canary: readonly Matcher[];
  readonly baseline: readonly Matcher[];
}

/** Looking series by series is the costly part, so only this many groups of an SLO get it. */
const MOST_SEARCHED = 3;

export function verify(
  workspace: Workspace,
  slos: readonly Slo[],
  options: VerifyOptions,
): Promise<Verification> {
  return workspace.evaluate(slos, options, (context) => verifyAll(slos, context, options));
}

async function verifyAll(
  slos: readonly Slo[],
  context: Context,
  options: VerifyOptions,
): Promise<Verification> {
  const request = requestOf(options, context);
  // No later run asks for one release's counts, so they stay out of the ledger.
  const unstored = { ...context, ledger: undefined };
  const all = await Promise.all(slos.map((slo) => verifySlo(slo, request, unstored)));
  const results = VERDICTS.flatMap((verdict) => all.flat().filter((r) => r.verdict === verdict));
  return {
    schemaVersion: 1,
    evaluatedAt: formatInstant(context.at),
    ...(context.timezone && { timezone: context.timezone }),
    since: formatInstant(request.span.start),
    canary: request.canary,
    baseline: request.baseline,
    maxBurn: request.maxBurn,
    verdict: results[0]?.verdict ?? 'inconclusive',
    results,
  };
}

function requestOf(options: VerifyOptions, context: Context): Request {
  const { maxBurn = DEFAULT_MAX_BURN } = options;
  const canary = matchersOf('--canary', options.canary);
  const baseline = matchersOf('--baseline', options.baseline);
  if (baseline.length > 0 && canary.length === 0) {
    throw new UsageError(
      '--baseline needs --canary. With neither, the baseline is the time before.',
    );
  }
  if (!(maxBurn >= 1 && maxBurn < Infinity)) {
    throw new UsageError('--max-burn must be a burn rate of 1 or more, such as 3.');
  }
  const span = { start: parseReleaseTime(options.since, options.at, context), end: context.at };
  return {
    span,
    canary,
    baseline,
    hasCanary: canary.length > 0,
    maxBurn,
    timezone: context.timezone,
  };
}

/** Values of one label are alternatives; different labels must all hold. */
function matchersOf(flag: string, texts: readonly string[] = []): Matcher[] {
  const all = texts.map((text): Matcher => {
    // A variable that is not set would leave an empty value, which matches series without the label.
    const [, label, isPattern, value] = /^([^=!~\s]+)=(~?)(.*)$/s.exec(text) ?? [];
    if (!label || !value) {
      throw new UsageError(
        `${flag} "${text}" needs a label and a value, such as version=v2 or pod=~api-7d.*.`,
      );
    }
    if (isPattern && !isValidRegex(value)) {
      throw new UsageError(
        `${flag} "${text}" is no valid regular expression. Use RE2 syntax, as in PromQL.`,
      );
    }
    return { label, op: isPattern ? '=~' : '=', value };
  });
  return [...groupBy(all, ({ label }) => label)].map(([label, same]) => {
    const patterns = same.map(({ op, value }) => (op === '=' ? escapeRegex(value) : value));
    return same.length === 1
      ? (same[0] as Matcher)
      : { label, op: '=~', value: patterns.join('|') };
  });
}

/** The matchers of each part of the baseline. The parts share no series, with each other or the canary. */
function baselineParts({ canary, baseline }: Request): Matcher[][] {
  return canary.map((matcher, i) => [...baseline, ...canary.slice(0, i), opposite(matcher)]);
}

async function verifySlo(slo: Slo, request: Request, context: Context): Promise<VerifiedResult[]> {
  const { span, canary, baseline, hasCanary } = request;
  const unjudged = (ground: 'not_counted' | 'missing_data', cause: Note): VerifiedResult[] => {
    const [reason, notes] = [cause.message, [cause]];
    const unknown = sideOf(span, slo);
    const verdict = { ground, verdict: VERDICT_ON[ground], reason, notes, needs: null };
    return [{ ...identityOf(slo), ...verdict, candidate: unknown, baseline: unknown }];
  };
  if (span.end <= span.start) return unjudged('missing_data', TOO_EARLY);

  const own = narrowedSlo(slo, canary);
  const parts = baselineParts(request).map((matchers) => narrowedSlo(slo, matchers));
  const boundaries = releaseBoundaries(slo, span);
  const [measured, blindSpot] = await Promise.all([
    observe([own, ...parts], () => boundaries, context),
    findUnlabelledMetric(slo, canary, spanOf(boundaries), context),
  ]);
  // While a canary is down, the load balancer sends its requests elsewhere, so they are not charged.
  const found = measured.map((one) => readMeasurements(slo, one, { chargesOutages: !hasCanary }));
  const failed = found.find((one) => 'failure' in one);
  if (failed) return unjudged('not_counted', failed.failure);
  const [candidate = [], ...others] = found.map(countersIn);
  if (candidate.some(({ unit }) => unit === 'ratio')) return unjudged('not_counted', NO_COUNTS);

  const isBaselineAbsent = baseline.length > 0 && others.flat().every((one) => !one.lastSeen);
  const absent: Note = {
    code: 'no_data',
    message: `No series beside the canary's matches --baseline ${describeMatchers(baseline)}.`,
  };
  const before = { start: spanOf(boundaries).start, end: span.start };
  const requests = [
    { parts: [canary], span },
    hasCanary ? { parts: baselineParts(request), span } : { parts: [[]], span: before },
  ] as const;
  const sides = {
    untried: await untriedFindings(slo, measured[0], candidate, requests, context),
    candidate,
    baseline: hasCanary ? others.flat() : candidate,
    blindSpot: blindSpot ?? (isBaselineAbsent ? absent : undefined),
  };
  const judgements = judgeRelease(slo, sides, request);
  const searched = judgements
    .filter(({ ground }) => ground === 'worse')
    .sort((a, b) => b.candidate.bad - a.candidate.bad)
    .slice(0, MOST_SEARCHED);
  return Promise.all(
    judgements.map(async (judgement) => {
      const where = searched.includes(judgement)
        ? await findNewFailures(judgement, own, hasCanary ? parts : [own], context)
        : { contributors: [], notes: [] };
      const result = resultOf(slo, judgement, request);
      const notes = uniqueNotes([...judgement.findings, ...slo.notes, ...where.notes]);
      return { ...result, contributors: where.contributors, notes };
    }),
  );
}

const TOO_EARLY: Note = { code: 'no_data', message: 'No time since the release can be seen yet.' };

const NO_COUNTS: Note = {
  code: 'no_event_counts',
  message:
    'A ratio, or a mix of events and time, has no event counts, so chance cannot be ruled out. ' +
    'Give the spec its good and total events, or leave it out with --id.',
};

/** Failures in a metric that lacks the canary's label would all be counted as the baseline's. */
async function findUnlabelledMetric(
  slo: Slo,
  canary: readonly Matcher[],
  span: Span,
  context: Context,
): Promise<Note | undefined> {
  const { indicator } = slo;
  if (indicator.kind === 'unsupported') return undefined;
  if (indicator.kind === 'composite') {
    const found = indicator.members.map((one) =>
      findUnlabelledMetric(one.slo, canary, span, context),
    );
    return (await Promise.all(found)).find(Boolean);
  }
  const selectors = uniqueBy(selectorsOf(indicator), ({ metric }) => metric);
  if (selectors.length < 2) return undefined;
  const catalog = createCatalogs()(context.sourceOf(slo).prometheus, span);
  const lacks = async (selector: Selector, label: string): Promise<Note[]> => {
    const [values, exists] = await Promise.all([
      catalog.listValues(wholeMetric(selector), label),
      catalog.hasSeries(selector),
    ]);
    const message = `${selector.metric} has no label ${label}, so its events cannot be told apart by side.`;
    return exists && values.length === 0 ? [{ code: 'no_such_label', message }] : [];
  };
  try {
    const asked = selectors.flatMap((one) => canary.map(({ label }) => lacks(one, label)));
    return (await Promise.all(asked)).flat()[0];
  } catch (error) {
    if (error instanceof QueryError) return error.note;
    throw error;
  }
}

/** Where the candidate's failures cluster, but for the places that fail as much in the baseline. */
async function findNewFailures(
  { counter, candidate, baseline }: Judgement,
  own: Slo,
  parts: readonly Slo[],
  context: Context,
): Promise<Pick<VerifiedResult, 'contributors' | 'notes'>> {
  const search = (slo: Slo, span: Span, by: string[]): ReturnType<typeof searchContributors> =>
    searchContributors(
      { slo, conditions: [], whole: counter, part: counter, peers: [] },
      { span, by, context },
    );
  const { contributors, notes } = await search(own, candidate, []);
  const by = [...new Set(contributors.map(({ label }) => label))];
  // A baseline with under a tenth of the candidate's errors cannot account for any cluster.
  if (by.length === 0 || badShare(baseline) < badShare(candidate) / 10)
    return { contributors, notes };
  const before = await Promise.all(parts.map((part) => search(part, baseline, by)));
  const isOld = (one: Contributor): boolean =>
    before
      .flatMap(({ breakdown }) => breakdown)
      .some(({ label, value, ...counts }) => {
        return label === one.label && value === one.value && badShare(counts) > badShare(one) / 1.5;
      });
  return { contributors: contributors.filter((one) => !isOld(one)), notes };
}

function resultOf(slo: Slo, judgement: Judgement, request: Request): Omit<VerifiedResult, 'notes'> {
  const { counter, ground, needs, candidate, baseline, findings } = judgement;
  const facts = {
    ...identityOf(slo),
    group: counter.group,
    unit: counter.unit,
    verdict: VERDICT_ON[ground],
    ground,
    candidate: sideOf(candidate, slo, candidate, counter.charged(candidate)),
    baseline: sideOf(baseline, slo, baseline, request.hasCanary ? 0 : counter.charged(baseline)),
    needs,
  };
  return { ...facts, reason: reasonOf(facts, findings[0], request) };
}

type Identity = 'id' | 'name' | 'group' | 'labels' | 'target' | 'unit' | 'location';

function identityOf(slo: Slo): Pick<VerifiedResult, Identity | 'contributors'> {
  const { id, name, labels, target, location } = slo;
  const unit = slo.indicator.kind === 'ratio' ? 'ratio' : 'events';
  return { id, name, group: {}, labels, target, unit, location, contributors: [] };
}

function sideOf({ start, end }: Span, { target }: Slo, counts?: Counts, charged = 0): Side {
  const figures = counts
    ? { ...shownCounts(counts, 'events'), burnRate: burnRate(counts, target) }
    : { total: null, bad: null, burnRate: null };
  return { start: formatInstant(start), end: formatInstant(end), ...figures, charged };
}
