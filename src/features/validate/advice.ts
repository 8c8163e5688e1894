import { shortestShortWindow } from '../../core/engine/boundaries';
import { unique, uniqueBy } from '../../core/model/collections';
import type { Diagnostic } from '../../core/model/diagnostic';
import { formatDuration } from '../../core/model/duration';
import type { Matcher } from '../../core/model/indicator';
import { denoise, formatTarget, formatThreshold } from '../../core/model/numbers';
import { complement } from '../../core/model/percent';
import { type AlertRule, type Indicator, isMeasurable, type Slo } from '../../core/model/slo';
import { listOf, plural } from '../../core/model/text';
import { MINUTE } from '../../core/model/time';
import { lintSelectors, type Mistake } from '../../core/promql/lint';
import { queriesOf, selectorsOf } from '../../core/promql/liveness';
import { formatMatcher } from '../../core/promql/selector';

/** Warnings about an SLO of any format that is valid, but will not do what it seems to. */
export function adviseOn(slo: Slo): Diagnostic[] {
  const { id, location } = slo;
  return [unreachableAlerts, tooShortForRate, mixedUnits, selectorMistakes, ignoredMinimum]
    .flatMap((find) => find(slo))
    .map((one) => ({ level: 'warning', ...one, message: `${id}: ${one.message}`, location }));
}

function ignoredMinimum({ policy: { failOn, minBudget } = {} }: Slo): Mistake[] {
  if (failOn !== 'never' || typeof minBudget !== 'number') return [];
  const message = 'min_budget has no effect, because fail_on: never turns it off too';
  return [{ code: 'ignored_policy', message, fix: 'Set min_budget to off, or change fail_on.' }];
}

function unreachableAlerts({ alerts, indicator, target, minimumEvents }: Slo): Mistake[] {
  const never = ({ severity, window }: AlertRule, cause: string, fix: string): Mistake => {
    const message = `the ${severity} rule over ${formatDuration(window)} can never fire: ${cause}`;
    return { code: 'unreachable_alert', message, fix };
  };
  // When everything fails, the burn rate is 1 / allowed and can go no higher.
  const weights =
    indicator.kind === 'composite' ? indicator.members.map(({ weight }) => weight) : [1];
  const highest = denoise(Math.max(...weights) / complement(target));
  const most = formatThreshold(highest);
  const tooHigh = alerts
    .filter((rule) => rule.kind === 'burn_rate')
    .filter(({ threshold, strict }) => (strict ? threshold >= highest : threshold > highest))
    .map((rule) => {
      const cause = `it needs a burn rate of ${formatThreshold(rule.threshold)}, and at a target of ${formatTarget(target)} a total outage burns at ${most}`;
      return never(rule, cause, `Give the rule a threshold below ${most}, or raise the target.`);
    });
  // A window holds only so many slices, whatever the traffic.
  const tooShort = alerts.flatMap((rule) => {
    const slices = 'every' in indicator ? Math.ceil(rule.window / indicator.every) : Infinity;
    if (rule.kind === 'immediate' || slices >= minimumEvents) return [];
    const cause = `its window holds ${plural(slices, 'slice')}, and it needs ${minimumEvents}`;
    return never(rule, cause, 'Lower minimum_request_count: here it counts slices.');
  });
  return [...tooHigh, ...tooShort];
}

/** `rate` needs two samples, which takes this long at Prometheus's default scrape interval. */
const SHORTEST_RANGE = 2 * MINUTE;

/** Ranges that the author did not choose: those that Pyrra scales from the period, and slices. */
function tooShortForRate(slo: Slo): Mistake[] {
  const { format, indicator } = slo;
  const advice = (subject: string, range: number, fix: string): Mistake[] => {
    const message = `${subject} ${formatDuration(range)}, in which rate() finds nothing at 60-second scrapes`;
    const scrape = `Scrape at least every ${formatDuration(range / 2)}`;
    return [{ code: 'short_window', message, fix: `${scrape}, or ${fix}.` }];
  };
  if (indicator.kind === 'sliced_events' && indicator.every < SHORTEST_RANGE) {
    if (!queriesOf(indicator).some((query) => RATE_OVER_WINDOW.test(query))) return [];
    return advice('its query is run over slices of', indicator.every, 'use longer slices');
  }
  const range = shortestShortWindow(slo) || Infinity;
  if (format !== 'pyrra' || range >= SHORTEST_RANGE) return [];
  const subject = 'its window scales the shortest alert range to';
  return advice(subject, range, 'use a window of 9d or more');
}

const RATE_OVER_WINDOW = /\b(i?rate|increase) ?\(.*\{\{window\}\}/;

/** A weighted composite adds its members' counts, so a member with few of them is drowned. */
function mixedUnits({ indicator }: Slo): Mistake[] {
  if (indicator.kind !== 'composite' || indicator.method !== 'weighted') return [];
  const units = unique(indicator.members.flatMap(({ slo }) => UNITS[slo.indicator.kind] ?? []));
  if (units.length < 2) return [];
  const message = `its members count ${listOf(units)}, which do not add up to one traffic`;
  return [{ code: 'mixed_units', message, fix: 'Use members of one kind, or a journey.' }];
}

const UNITS: Partial<Record<Indicator['kind'], string>> = {
  events: 'events',
  ratio: 'seconds',
  time_slices: 'time slices',
  sliced_events: 'time slices',
};

/** A matcher that finds no error series looks just like a service without errors. */
function selectorMistakes({ indicator }: Slo): Mistake[] {
  if (!isMeasurable(indicator)) return [];
  const matchers = selectorsOf(indicator).flatMap((selector) => selector.matchers);
  const mistyped = uniqueBy(matchers, formatMatcher).flatMap((matcher) => {
    const meant = meantBy(matcher);
    if (meant === undefined) return [];
    const message = `${formatMatcher(matcher)} stands for this very text, and for no other value`;
    return { code: 'suspect_value', message, fix: `Did you mean ${formatMatcher(meant)}?` };
  });
  return [...mistyped, ...lintSelectors(indicator)];
}

function meantBy({ label, op, value }: Matcher): Matcher | undefined {
  if (op === '=~' || op === '!~') {
    return /^\dxx$/i.test(value) ? { label, op, value: `${value.charAt(0)}..` } : undefined;
  }
  const isPattern = /^\(?\d(\.\.|\d\d\|)|\.[*+]$/.test(value);
  return isPattern ? { label, op: op === '=' ? '=~' : '!~', value } : undefined;
}
