import type { Status } from '../model/result';
import type { Style } from './style';

/** Each status has a word and a sign of its own, so that colour is never the only cue. */
const LOOKS = {
  error: { word: 'ERROR', sign: '?', emoji: '❓', colour: 'magenta' },
  critical: { word: 'CRITICAL', sign: '✖', emoji: '🔥', colour: 'red' },
  exhausted: { word: 'EXHAUSTED', sign: '✖', emoji: '❌', colour: 'red' },
  no_data: { word: 'NO DATA', sign: '?', emoji: '❓', colour: 'magenta' },
  warning: { word: 'WARNING', sign: '▲', emoji: '⚠️', colour: 'yellow' },
  ok: { word: 'ok', sign: '✔', emoji: '✅', colour: 'green' },
} as const satisfies Record<Status, unknown>;

export function statusWord(status: Status): string {
  return LOOKS[status].word;
}

export function paintStatus(status: Status, text: string, { chalk }: Style): string {
  return chalk[LOOKS[status].colour](text);
}

/** `✖ CRITICAL`, for a terminal. */
export function statusBadge(status: Status, style: Style): string {
  return paintStatus(status, `${LOOKS[status].sign} ${LOOKS[status].word}`, style);
}

/** `🔥 CRITICAL`, for Markdown. */
export function statusEmoji(status: Status): string {
  return `${LOOKS[status].emoji} ${LOOKS[status].word}`;
}

export function paintBudget(remaining: number, text: string, { chalk }: Style): string {
  if (remaining < 0.1) return chalk.red(text);
  return remaining < 0.25 ? chalk.yellow(text) : chalk.green(text);
}

/** Full only when the budget is untouched, and empty only when it is spent. */
export function budgetBar(remaining: number, width: number, style: Style): string {
  const partly = Math.min(width - 1, Math.max(1, Math.round(remaining * width)));
  const filled = remaining >= 1 ? width : remaining <= 0 ? 0 : partly;
  return (
    paintBudget(remaining, '█'.repeat(filled), style) + style.chalk.dim('░'.repeat(width - filled))
  );
}
