/** Counts both sides of a release, has the engine judge them, and looks for the new failures. */
import { createCatalogs } from '../../core/diagnose/catalog';
import { wholeMetric } from '../../core/diagnose/selectors';
import { timeSliceLength, withSchedule } from '../../core/engine/boundaries';
import { burnRate, shownCounts } from '../../core/engine/budget';
import { badShare, type Counts } from '../../core/engine/counts';
import { countersIn, readMeasurements } from '../../core/engine/read';
import { groupBy, unique, uniqueBy } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import { describeMatchers, type Matcher, type Selector } from '../../core/model/indicator';
import { type Note, uniqueNotes } from '../../core/model/note';
import type { Slo } from '../../core/model/slo';
import { ceilTo, formatInstant, HOUR, MINUTE, type Span } from '../../core/model/time';
import { gridBoundaries, spanOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import { parseReleaseTime } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { selectorsOf } from '../../core/promql/liveness';
import { isValidRegex } from '../../core/promql/match';
import { narrowedSlo } from '../../core/promql/narrow';
import { escapeRegex, opposite } from '../../core/promql/selector';
import { searchContributors } from '../inspect';
import type { Contributor } from '../inspect/types';
import { type Judgement, judgeRelease, type Release } from './judge';
import { asNotes, untriedFindings } from './trial';
import {
  DEFAULT_MAX_BURN,
  type Side,
  VERDICT_ON,
  VERDICTS,
  type Verification,
  type VerifiedResult,
  type VerifyOptions,
} from './types';
import { reasonOf } from './view';

/** What was asked, which is the same for every SLO. */
type Request = Pick<Verification, 'canary' | 'baseline' | 'maxBurn' | 'timezone'> & { span: Span };

const MOST_INTERVALS = 120;

/** Looking series by series is the costly part, so only this many groups of an SLO get it. */
const MOST_SEARCHED = 3;

export function verify(
  workspace: Workspace,
  slos: readonly Slo[],
  options: VerifyOptions,
): Promise<Verification> {
  return workspace.evaluate(slos, options, async (context) => {
    const request = requestOf(options, context);
    // No later run asks for one release's counts, so they stay out of the ledger.
    const unstored = { ...context, ledger: undefined };
    const all = await Promise.all(slos.map((slo) => verifySlo(slo, request, unstored)));
    const results = VERDICTS.flatMap((verdict) => all.flat().filter((r) => r.verdict === verdict));
    const { span, ...asked } = request;
    const times = { evaluatedAt: formatInstant(span.end), since: formatInstant(span.start) };
    const verdict = results[0]?.verdict ?? 'inconclusive';
    return { schemaVersion: 1, ...times, ...asked, verdict, results };
  });
}

function requestOf(options: VerifyOptions, context: Context): Request {
  const { timezone } = context;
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
  return { span, canary, baseline, maxBurn, ...(timezone && { timezone }) };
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
    if (same.length === 1) return same[0];
    const patterns = same.map(({ op, value }) => (op === '=' ? escapeRegex(value) : value));
    return { label, op: '=~', value: patterns.join('|') };
  });
}

/** It looks at the time since the release, and as long before it but at least an hour. */
function releaseOf(slo: Slo, request: Request): Release {
  const { span, canary, baseline } = request;
  const { start, end } = span;
  // In minutes, while they are few.
  const step = Math.max(timeSliceLength(slo), ceilTo((end - start + 1) / MOST_INTERVALS, MINUTE));
  const from = start - ceilTo(Math.max(HOUR, end - start), step);
  const hasCanary = canary.length > 0;
  const rest = canary.map((matcher, i) => [...baseline, ...canary.slice(0, i), opposite(matcher)]);
  return {
    ...request,
    hasCanary,
    baselineSpan: hasCanary ? span : { start: from, end: start },
    baselineParts: hasCanary ? rest : [[]],
    boundaries: withSchedule(slo, [start, ...gridBoundaries({ start: from, end }, step)]),
  };
}

async function verifySlo(slo: Slo, request: Request, context: Context): Promise<VerifiedResult[]> {
  const release = releaseOf(slo, request);
  const { span, hasCanary, boundaries } = release;
  const unjudged = (ground: 'not_counted' | 'missing_data', cause: Note): VerifiedResult[] => [
    resultOf(slo, release, { ground, findings: [cause] }),
  ];
  if (span.end <= span.start) return unjudged('missing_data', TOO_EARLY);

  const own = narrowedSlo(slo, release.canary);
  const parts = release.baselineParts.map((matchers) => narrowedSlo(slo, matchers));
  const [measured, blindSpots] = await Promise.all([
    observe(hasCanary ? [own, ...parts] : [own], () => boundaries, context),
    findUnlabelledMetrics(slo, release, context).catch(asNotes),
  ]);
  // While a canary is down, the load balancer sends its requests elsewhere, so they are not charged.
  const found = measured.map((one) => readMeasurements(slo, one, { chargesOutages: !hasCanary }));
  const failed = found.find((one) => 'failure' in one);
  if (failed) return unjudged('not_counted', failed.failure);
  const [candidate = [], ...others] = found.map(countersIn);
  if (candidate.some(({ unit }) => unit === 'ratio')) return unjudged('not_counted', NO_COUNTS);

  const baseline = hasCanary ? others.flat() : candidate;
  if (request.baseline.length > 0 && baseline.every((one) => !one.lastSeen)) {
    const message = `No series beside the canary's matches --baseline ${describeMatchers(request.baseline)}.`;
    blindSpots.push({ code: 'no_data', message });
  }
  const untried = await untriedFindings(slo, measured[0], candidate, release, context);
  const sides = { candidate, baseline, untried, blindSpot: blindSpots[0] };
  const judgements = judgeRelease(slo, sides, release);
  const searched = judgements
    .filter(({ ground }) => ground === 'worse')
    .sort((a, b) => b.candidate.bad - a.candidate.bad)
    .slice(0, MOST_SEARCHED);
  const results = judgements.map(async (judgement) => {
    const { contributors = [], notes = [] } = searched.includes(judgement)
      ? await findNewFailures(judgement, own, parts, context)
      : {};
    const findings = [...judgement.findings, ...slo.notes, ...notes];
    return { ...resultOf(slo, release, { ...judgement, findings }), contributors };
  });
  return Promise.all(results);
}

const TOO_EARLY: Note = { code: 'no_data', message: 'No time since the release can be seen yet.' };

const NO_COUNTS: Note = {
  code: 'no_event_counts',
  message:
    'A ratio, or a mix of events and time, has no event counts, so chance cannot be ruled out. ' +
    'Give the spec its good and total events, or leave it out with --id.',
};

/** Failures in a metric that lacks the canary's label would all be counted as the baseline's. */
async function findUnlabelledMetrics(
  slo: Slo,
  release: Release,
  context: Context,
): Promise<Note[]> {
  const { indicator } = slo;
  if (indicator.kind === 'unsupported') return [];
  if (indicator.kind === 'composite') {
    const found = indicator.members.map((one) => findUnlabelledMetrics(one.slo, release, context));
    return (await Promise.all(found)).flat();
  }
  const selectors = uniqueBy(selectorsOf(indicator), ({ metric }) => metric);
  if (selectors.length < 2) return [];
  const catalog = createCatalogs()(context.sourceOf(slo).prometheus, spanOf(release.boundaries));
  const lacks = async (selector: Selector, label: string): Promise<Note[]> => {
    const [values, exists] = await Promise.all([
      catalog.listValues(wholeMetric(selector), label),
      catalog.hasSeries(selector),
    ]);
    const message = `${selector.metric} has no label ${label}, so its events cannot be told apart by side.`;
    return exists && values.length === 0 ? [{ code: 'no_such_label', message }] : [];
  };
  const asked = selectors.flatMap((one) => release.canary.map(({ label }) => lacks(one, label)));
  return (await Promise.all(asked)).flat();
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
  const by = unique(contributors.map(({ label }) => label));
  // A baseline with under a tenth of the candidate's errors cannot account for any cluster.
  const isNegligible = badShare(baseline) < badShare(candidate) / 10;
  if (by.length === 0 || isNegligible) return { contributors, notes };
  const searches = await Promise.all(parts.map((part) => search(part, baseline, by)));
  const before = searches.flatMap(({ breakdown }) => breakdown);
  const isOld = (one: Contributor): boolean =>
    before
      .filter(({ label, value }) => label === one.label && value === one.value)
      .some((counts) => badShare(counts) > badShare(one) / 1.5);
  return { contributors: contributors.filter((one) => !isOld(one)), notes };
}

/** Without a counter, the counts could not be had. */
function resultOf(
  { id, name, labels, target, location, indicator }: Slo,
  release: Release,
  judgement: Pick<Judgement, 'ground' | 'findings'> & Partial<Judgement>,
): VerifiedResult {
  const { ground, findings, counter, needs = null } = judgement;
  const { group = {}, unit = indicator.kind === 'ratio' ? 'ratio' : 'events' } = counter ?? {};
  const sideOf = (counts: (Span & Counts) | undefined, canBeCharged: boolean): Side => ({
    start: formatInstant((counts ?? release.span).start),
    end: formatInstant((counts ?? release.span).end),
    ...(counts ? shownCounts(counts, 'events') : { total: null, bad: null }),
    burnRate: counts ? burnRate(counts, target) : null,
    charged: counter && counts && canBeCharged ? counter.charged(counts) : 0,
  });
  const candidate = sideOf(judgement.candidate, true);
  const baseline = sideOf(judgement.baseline, !release.hasCanary);
  const identity = { id, name, group, labels, target, unit, location };
  const facts = { ...identity, verdict: VERDICT_ON[ground], ground, candidate, baseline, needs };
  const notes = uniqueNotes(findings);
  return { ...facts, reason: reasonOf(facts, notes[0], release), contributors: [], notes };
}
