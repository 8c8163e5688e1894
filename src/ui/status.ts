import type { Outcome, Status } from '../core/model/result';
import { coloured, type Phrase, type Text } from './blocks';

/** A status as it is shown: a result that is ok and yet fails the gate, or is in an incident, must not look ok. */
export type Shown = Status | 'low_budget' | 'burning';

/** Each status has a word and a sign of its own, so that colour is never the only cue. */
const STATUS_MARKS = {
  error: { word: 'ERROR', sign: '?', onPage: '!', emoji: '❓', colour: 'magenta' },
  critical: { word: 'CRITICAL', sign: '✖', onPage: '✕', emoji: '🔥', colour: 'red' },
  exhausted: { word: 'EXHAUSTED', sign: '✖', onPage: '✕', emoji: '❌', colour: 'red' },
  no_data: { word: 'NO DATA', sign: '?', onPage: '?', emoji: '❓', colour: 'magenta' },
  warning: { word: 'WARNING', sign: '▲', onPage: '▲', emoji: '⚠️', colour: 'yellow' },
  low_budget: { word: 'LOW BUDGET', sign: '✖', onPage: '▼', emoji: '❌', colour: 'red' },
  burning: { word: 'BURNING', sign: '▲', onPage: '▲', emoji: '⚠️', colour: 'yellow' },
  ok: { word: 'ok', sign: '✔', onPage: '✓', emoji: '✅', colour: 'green' },
} as const satisfies Record<Shown, unknown>;

export const OUTCOME_WORDS = { passed: 'Passed', failed: 'Failed', unknown: 'Could not tell' };
/** The gate's outcome has the colour of this status. */
export const OUTCOME_SHOWN_AS = { passed: 'ok', failed: 'critical', unknown: 'error' } as const;

export function shownAs(result: { status: Status; outcome?: Outcome; waived?: boolean }): Shown {
  const { status, outcome, waived } = result;
  return status === 'ok' && (outcome === 'failed' || waived) ? 'low_budget' : status;
}

export function statusWord(status: Shown): string {
  return STATUS_MARKS[status].word;
}

/** `Low budget`, for a page. */
export function statusName(status: Shown): string {
  const word = statusWord(status);
  return status === 'ok' ? 'OK' : word.charAt(0) + word.slice(1).toLowerCase();
}

/** The terminal's signs would turn into emoji on a phone. */
export function pageSign(status: Shown): string {
  return STATUS_MARKS[status].onPage;
}

/** `✖ CRITICAL` in a terminal, and `🔥 CRITICAL` in Markdown. */
export function statusMark(status: Shown): Phrase {
  const { word, sign, emoji, colour } = STATUS_MARKS[status];
  return { text: word, sign, emoji, colour };
}

export function inColourOf(status: Shown, text: Text): Phrase {
  return coloured(STATUS_MARKS[status].colour, text);
}

export function budgetColour(remaining: number): 'red' | 'yellow' | 'green' {
  if (remaining < 0.1) return 'red';
  return remaining < 0.25 ? 'yellow' : 'green';
}

/** Full only when the budget is untouched, and empty only when it is spent. */
export function budgetMeter(remaining: number, width: number): Phrase {
  const [least, most] = [remaining > 0 ? 1 : 0, remaining < 1 ? width - 1 : width];
  const filled = Math.min(most, Math.max(least, Math.round(remaining * width)));
  const left = coloured(budgetColour(remaining), '█'.repeat(filled));
  return { text: [left, coloured('dim', '░'.repeat(width - filled))], isDrawn: true };
}

/** `🔥 CRITICAL`, for chat. */
export function statusEmoji(status: Shown): string {
  return `${STATUS_MARKS[status].emoji} ${STATUS_MARKS[status].word}`;
}
