/**
 * A selector of failures that matches nothing usually means that nothing failed. This tells such a
 * selector from one that is mistyped, and would match nothing during an outage either.
 */
import type { Classifier, Matcher, Selector } from '../model/indicator';
import type { Mistake } from '../promql/lint';
import { accepts, isValidRegex } from '../promql/match';
import { formatMatcher, narrowed, opposite, positive } from '../promql/selector';
import type { Catalog } from './catalog';
import {
  asWritten,
  entriesOf,
  explainLabel,
  explainMetric,
  similarLabel,
  similarValue,
  unmatchedEntries,
  unmatchedValue,
  wholeMetric,
} from './selectors';

/** What an SLO's selectors are compared with. */
export interface Traffic {
  /** Selects the SLO's traffic, and is known to have series. */
  readonly selector?: Selector;
  readonly classifier?: Classifier;
  /** Every matcher of the SLO. A value that one of them names is not overlooked. */
  readonly matchers: readonly Matcher[];
  readonly catalog: Catalog;
}

/** Values of these labels come and go with what happens, so a missing one is no mistake. */
const OUTCOME_LABEL = /(^|[_.])(status|code|outcome|result|error|success|reason|le)($|[_.])/i;
/** Client libraries put these labels on failures only, as OpenTelemetry does with `error.type`. */
const FAILURE_LABEL = /(^|[_.])(err(or)?|exception|fail(ure)?|fault|reason)($|[_.])/i;
const FAILURE_VALUE =
  /^5(\d\d|xx)?$|(?<!no.?)err|fail|(?<!de)fault|time.?out|internal|unavailable|fatal/i;
const NO_FAILURE = /^(none|no|null|nil|false|0|ok|success)$/i;
const NUMERIC = /^[\d.x|()[\]\\d*+-]+$/;
const STATUS = /^[1-5](\d\d|xx)?$/i;
const STATUS_CLASS = /\dxx/i;
const PATTERN = /\.[.*+]|[|[]/;

export function isOutcomeLabel(label: string, classifier?: Classifier): boolean {
  return label === classifier?.label || OUTCOME_LABEL.test(label);
}

/** The mistakes in selectors that pick bad or good events out of the traffic. */
export async function findMistakes(selectors: Selector[], traffic: Traffic): Promise<Mistake[]> {
  return (await Promise.all(selectors.map((one) => checkSelector(one, traffic)))).flat();
}

async function checkSelector(selector: Selector, traffic: Traffic): Promise<Mistake[]> {
  const { catalog } = traffic;
  const working = traffic.selector?.matchers.map(formatMatcher) ?? [];
  const isShared = (matcher: Matcher): boolean => working.includes(formatMatcher(matcher));
  let scope = narrowed(wholeMetric(selector), ...selector.matchers.filter(isShared));
  let own = selector.matchers.filter((matcher) => !isShared(matcher));

  if (selector.metric !== traffic.selector?.metric && !(await catalog.hasSeries(scope))) {
    // A metric of its own may have no series in this scope yet, or other labels than the traffic.
    [scope, own] = [wholeMetric(selector), [...selector.matchers]];
    if (!(await catalog.hasSeries(scope))) return [await explainMetric(selector.metric, catalog)];
  }
  const mistakes = own
    .filter(({ label }) => label !== 'le')
    .map(async (matcher) => {
      const values = await catalog.listValues(scope, matcher.label);
      if (values.length === 0) return checkAbsentLabel(scope, matcher, traffic);
      return isShared(matcher) ? [] : checkValues(scope, matcher, values, traffic);
    });
  return (await Promise.all(mistakes)).flat();
}

async function checkAbsentLabel(
  scope: Selector,
  matcher: Matcher,
  { catalog }: Traffic,
): Promise<Mistake[]> {
  // The counts may all come from the ledger, and a server without the series has nothing to say.
  if (!(await catalog.hasSeries(scope))) return [];
  const { label, value } = matcher;
  const known = await catalog.listLabels(scope);
  const mayMarkFailures = ['', '.+'].includes(value) || FAILURE_LABEL.test(label);
  const hasOtherCandidate =
    similarLabel(label, known) !== undefined || known.some((name) => FAILURE_LABEL.test(name));
  return mayMarkFailures && !hasOtherCandidate ? [] : [await explainLabel(scope, label, catalog)];
}

async function checkValues(
  scope: Selector,
  matcher: Matcher,
  values: readonly string[],
  traffic: Traffic,
): Promise<Mistake[]> {
  const { classifier } = traffic;
  if (matcher.label === classifier?.label) {
    // The spec's own lists leave no value out, but the label may be the wrong one.
    const isWrongLabel =
      classifier.kind === 'status' &&
      !values.some((value) => STATUS.test(value) || accepts(positive(matcher), value));
    return isWrongLabel ? [unmatchedValue(scope, matcher, values)] : [];
  }
  const named = positive(matcher);
  const namesAValue = accepts(named, '') || values.some((value) => accepts(named, value));
  const keepsAValue = matcher === named || values.some((value) => accepts(matcher, value));
  if (namesAValue && keepsAValue) {
    // An entry that matches nothing may be a failure yet to come, unless others go uncounted.
    const unnamed = values.filter((value) => !accepts(named, value));
    const mustMatch = picksOutcome(matcher)
      ? hasOverlookedFailures(matcher, unnamed, traffic)
      : matcher === named && scope.metric === traffic.selector?.metric;
    return unmatchedEntries(scope, matcher, values, !mustMatch);
  }
  const meant = !namesAValue && intendedPattern(named);
  if (meant && values.some((value) => accepts(meant, value))) {
    const fix = `Write ${formatMatcher(matcher === named ? meant : opposite(meant))}.`;
    return [{ ...unmatchedValue(scope, named, values), code: 'suspect_selector', fix }];
  }
  // The matcher finds nothing, or it is one such as `code!~"5.."` that leaves nothing out.
  const isSuspect =
    (!namesAValue && isMistyped(named, values)) ||
    (picksOutcome(matcher)
      ? hasOverlookedFailures(matcher, values, traffic)
      : await isOutsideTraffic(matcher, traffic));
  return isSuspect ? [unmatchedValue(scope, namesAValue ? matcher : named, values)] : [];
}

function picksOutcome({ label, value }: Matcher): boolean {
  const isOfFailures = FAILURE_LABEL.test(label) || FAILURE_VALUE.test(value);
  return isOfFailures || isOutcomeLabel(label) || NUMERIC.test(value);
}

/** What `code="5.."` or `code=~"5xx"` was meant to be. If a value matches that, it is provably missed. */
function intendedPattern({ label, value }: Matcher): Matcher | undefined {
  const pattern = value.replace(/(?<=\d)xx/gi, '..');
  return isValidRegex(pattern) ? { label, op: '=~', value: pattern } : undefined;
}

/** `code="5.."`, `code=~"5xx"` where the values are codes, or `outcome="eror"`. */
function isMistyped(matcher: Matcher, values: readonly string[]): boolean {
  return (
    (STATUS_CLASS.test(matcher.value) && !values.some((value) => STATUS_CLASS.test(value))) ||
    (matcher.op === '=' && PATTERN.test(matcher.value)) ||
    entriesOf(matcher).some((entry) => similarValue(asWritten(entry), values) !== undefined)
  );
}

/** Whether the label has a value such as `503` or `timeout` that the spec counts nowhere. */
function hasOverlookedFailures(
  matcher: Matcher,
  values: readonly string[],
  { matchers }: Traffic,
): boolean {
  const { label } = matcher;
  const others = matchers.filter(
    (other) => other.label === label && formatMatcher(other) !== formatMatcher(matcher),
  );
  const isNamed = (value: string): boolean =>
    others.some((other) => accepts(positive(other), value));
  const isFailure = (value: string): boolean =>
    FAILURE_VALUE.test(value) || (FAILURE_LABEL.test(label) && !NO_FAILURE.test(value));
  return values.some((value) => isFailure(value) && !isNamed(value));
}

/** A job or a route exists before its first failure, so the traffic must have it too. */
async function isOutsideTraffic(
  matcher: Matcher,
  { selector, catalog }: Traffic,
): Promise<boolean> {
  if (matcher.op.startsWith('!')) return false;
  return selector === undefined || !(await catalog.hasSeries(narrowed(selector, matcher)));
}
