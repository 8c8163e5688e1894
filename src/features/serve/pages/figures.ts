/** How both pages show a status and a budget. */
import { DEFAULT_POLICY, overallOutcome } from '../../../core/engine/gate';
import { describeZonedTime } from '../../../core/model/calendar';
import { unique, uniqueBy } from '../../../core/model/collections';
import { describeRoughly } from '../../../core/model/duration';
import { type GatedResult, IMMINENT, isUnmeasured } from '../../../core/model/result';
import { listOf, sentence } from '../../../core/model/text';
import { HOUR } from '../../../core/model/time';
import { type Markup, markup } from '../../../ui/html/markup';
import { meter } from '../../../ui/html/plot';
import { budgetCell, outcomeWord, timeLeftCell, whyPassed } from '../../../ui/result-sentences';
import { describeWaiver } from '../../../ui/results';
import { type Shown, shownAs, statusWord } from '../../../ui/status';
import type { Monitor, SloState } from '../monitor';

/** The terminal's signs would turn into emoji on a phone. */
export const SIGNS: Readonly<Record<Shown, string>> = {
  error: '!',
  critical: '✕',
  exhausted: '✕',
  no_data: '?',
  warning: '▲',
  low_budget: '▼',
  burning: '▲',
  ok: '✓',
};

export function statusName(status: Shown): string {
  const word = statusWord(status);
  return status === 'ok' ? 'OK' : word.charAt(0) + word.slice(1).toLowerCase();
}

export function badge(result: GatedResult): Markup {
  const status = shownAs(result);
  return markup`<span class="badge ${status}"><b aria-hidden="true">${SIGNS[status]}</b>${statusName(status)}</span>`;
}

export function budgetMeter(result: GatedResult): Markup {
  return markup`<span class="left ${shownAs(result)}">${meter(result.budget.remaining)}<span>${budgetCell(result)}</span></span>`;
}

/** To the same digit as in the result's reason, which a terminal's column has no room for. */
export function timeLeft(result: GatedResult): string {
  const seconds = (result.budget.hoursToExhaustion ?? 0) * HOUR;
  return seconds > 0 && seconds <= IMMINENT ? describeRoughly(seconds) : timeLeftCell(result);
}

/** An instant on the clocks of a result, without its date if that is the day of `today`. */
export function timeIn({ period }: GatedResult, instant: string, today = period.end): string {
  return describeZonedTime(instant, today, period.timezone);
}

/** The figures that are shown are from before its server failed. */
export function hasOldFigures({ results, measured }: SloState): boolean {
  return measured !== results && !isUnmeasured(measured[0]);
}

export function describeAge(result: GatedResult, measured: GatedResult): string | undefined {
  if (measured === result || isUnmeasured(measured)) return undefined;
  const status = statusName(shownAs(measured));
  return `The figures are from ${timeIn(result, measured.period.end)}, when the status was ${status}.`;
}

/** What a reader must know beside the status: a waiver, or that the spec as it is now is not in use. */
export function warningsOf({ waiver, period, notes }: GatedResult): string[] {
  return [
    ...(waiver ? [sentence(describeWaiver(waiver, period.timezone))] : []),
    ...notes.flatMap(({ code, message }) => (code === 'outdated_spec' ? message : [])),
  ];
}

const GATE_TONES = { passed: 'ok', failed: 'critical', unknown: 'error' };
const MOST_CULPRITS = 3;

/** What `/gate` says of these results, and why. `linkTo` names one that keeps the gate shut. */
export function gateLine(
  { isStale, snapshot }: Monitor,
  scope: string,
  results: readonly GatedResult[],
  linkTo?: (result: GatedResult) => Markup,
): Markup {
  const outcome = isStale ? 'unknown' : overallOutcome(results);
  const culprits = results.filter(
    (one) => !isStale && outcome !== 'passed' && one.outcome === outcome,
  );
  const links = uniqueBy(linkTo ? culprits.map(linkTo) : [], ({ source }) => source);
  const named = links
    .slice(0, MOST_CULPRITS)
    .map((link, i) => [i > 0 ? ', ' : ' because of ', link]);
  const more = links.length - MOST_CULPRITS;
  const run = snapshot.evaluation?.report.gate ?? DEFAULT_POLICY;
  const excuses = unique(
    results.flatMap((one) => (outcome === 'passed' && whyPassed(one, run)) || []),
  );
  return markup`<p class="gate ${GATE_TONES[outcome]}">Release gate for ${scope}:
    <b>${outcomeWord({ gate: { outcome } })}</b>${named}${more > 0 && ` and ${more} more`}${excuses.length > 0 && ` (${listOf(excuses)})`}</p>`;
}
