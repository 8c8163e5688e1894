import { formatBurnRate, formatPercent, formatSli, formatTarget } from '../../model/numbers';
import { type Result, STATUSES } from '../../model/result';
import { listOf } from '../../model/text';
import { resultKey, resultName } from '../../output/results';
import { statusEmoji, statusWord } from '../../output/status';
import type { Change } from '../changes';
import { headlineOf, type News } from '../news';
import type { Standing } from '../routing';
import type { Item, Message } from './message';

/** What changed comes first, worst first; then the problems that the channel already knows. */
export function checkMessage(news: News): Message {
  const standings = new Map(
    news.standings.map((standing) => [resultKey(standing.result), standing]),
  );
  const changed = new Set(news.changes.map(resultKey));
  const changes = news.changes
    .toSorted((a, b) => rankOf(a.to) - rankOf(b.to))
    .map((change) => changeItem(change, standings.get(resultKey(change))));
  const known = news.standings
    .filter(({ status, result }) => status !== 'ok' && !changed.has(resultKey(result)))
    .sort((a, b) => rankOf(a.status) - rankOf(b.status))
    .map((standing) => standingItem(standing, ', as before'));
  return {
    headline: `SLO check: ${headlineOf(news)}`,
    items: [...changes, ...known],
    footer: `Evaluated at ${news.evaluatedAt}.`,
  };
}

function rankOf(status: Change['to']): number {
  return status === 'gone' ? STATUSES.length : STATUSES.indexOf(status);
}

function changeItem(change: Change, standing: Standing | undefined): Item {
  const was = `${statusWord(change.from)} since ${change.since}`;
  if (change.to === 'gone') {
    const sentence = `Its series have ended. It was ${was}.`;
    return { title: `➖ GONE  ${resultName(change)}`, sentence, figures: '' };
  }
  if (change.to !== 'ok' && standing) {
    const isTurn = change.from !== 'ok' && change.from !== change.to;
    return standingItem(standing, isTurn ? `, was ${statusWord(change.from)}` : '');
  }
  return {
    title: `${change.to === 'ok' ? '✅ RECOVERED' : statusEmoji(change.to)}  ${resultName(change)}`,
    sentence: `It was ${was}.`,
    figures: standing ? figuresOf(standing.result) : '',
  };
}

function standingItem({ status, result, reason, firing }: Standing, aside: string): Item {
  const title = `${statusEmoji(status)}  ${resultName(result)}${aside}`;
  // The reason tells of one alert, and each immediate one is news of its own.
  const others = firing.flatMap(({ condition }) =>
    condition && !reason.includes(condition) ? `"${condition}"` : [],
  );
  const sentence = others.length > 0 ? `${reason} Also firing: ${listOf(others)}.` : reason;
  return { title, sentence, figures: figuresOf(result) };
}

function figuresOf({ id, sli, target, budget, windows }: Result): string {
  const burnRate = windows.find(({ window }) => window === '1h')?.burnRate ?? null;
  return [
    sli !== null && `${formatSli(sli, target)} against ${formatTarget(target)}`,
    budget.remaining !== null && `${formatPercent(budget.remaining)} of the budget left`,
    burnRate !== null && `burn rate ${formatBurnRate(burnRate)} over 1h`,
    `id ${id}`,
  ]
    .filter(Boolean)
    .join('  ·  ');
}
