/** How both pages show a status and a budget. */
import { overallOutcome } from '../../../core/engine/gate';
import { describeZonedTime } from '../../../core/model/calendar';
import { type GatedResult } from '../../../core/model/result';
import { type Markup, markup } from '../../../ui/html/markup';
import { meter } from '../../../ui/html/plot';
import { sentence } from '../../../ui/reason';
import { budgetCell, outcomeWord } from '../../../ui/result-sentences';
import { describeWaiver } from '../../../ui/results';
import { type Shown, shownAs, statusWord } from '../../../ui/status';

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

/** An instant on the clocks of a result, without its date if that is the day of `today`. */
export function timeIn({ period }: GatedResult, instant: string, today = period.end): string {
  return describeZonedTime(instant, today, period.timezone);
}

/** Says so when the figures shown are from before the server failed. */
export function describeAge(result: GatedResult, measured: GatedResult): string | undefined {
  if (measured === result) return undefined;
  const status = statusName(shownAs(measured));
  return `The figures are from ${timeIn(result, measured.period.end)}, when the status was ${status}.`;
}

export function waiverText({ waiver, period }: GatedResult): string | undefined {
  return waiver && sentence(describeWaiver(waiver, period.timezone));
}

const GATE_TONES = { passed: 'ok', failed: 'critical', unknown: 'error' };

/** What `/gate` says of these results. */
export function gateLine(results: readonly GatedResult[], isStale: boolean): Markup {
  const outcome = isStale ? 'unknown' : overallOutcome(results);
  const isWaived = outcome === 'passed' && results.some(({ waived }) => waived);
  return markup`<p class="gate ${GATE_TONES[outcome]}">Release gate: <b>${outcomeWord({ gate: { outcome } })}${isWaived && ', by waiver'}</b></p>`;
}
