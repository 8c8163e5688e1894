import { describeLabels, omitLabels } from '../../../core/model/labels';
import {
  formatBurnRate,
  formatPercent,
  formatSli,
  formatTarget,
} from '../../../core/model/numbers';
import type { Paging } from '../../../core/model/paging';
import {
  type AlertResult,
  loudestOf,
  type Result,
  runbookOf,
  STATUSES,
} from '../../../core/model/result';
import { listOf } from '../../../core/model/text';
import { caveatsOf, resultKey, resultName } from '../../../ui/results';
import { statusEmoji, statusWord } from '../../../ui/status';
import { type CheckUpdate, headlineOf, missedIn } from '../changes';
import type { RoutedResult } from '../routing';
import type { Change } from '../state';
import type { Item, Message } from './message';

/** What changed comes first, worst first; then what came too late; then the known problems. */
export function checkMessage(update: CheckUpdate): Message {
  const routed = new Map(update.routed.map((entry) => [resultKey(entry.result), entry]));
  const changed = new Set(update.changes.map(resultKey));
  const missed = missedIn(update.changes);
  const changes = update.changes
    .filter((change) => !missed.includes(change))
    .sort((a, b) => rankOf(a.to) - rankOf(b.to))
    .map((change) => changeItem(change, routed.get(resultKey(change))));
  const late = missed.map((change) => storedItem(change, `, at ${change.at} (delivered late)`));
  const known = update.routed
    .filter(({ status, result }) => status !== 'ok' && !changed.has(resultKey(result)))
    .sort((a, b) => rankOf(a.status) - rankOf(b.status))
    .map((entry) => resultItem(entry, ', as before'));
  return {
    headline: `SLO check: ${headlineOf(update)}`,
    items: [...changes, ...late, ...known],
    evaluatedAt: update.evaluatedAt,
  };
}

function rankOf(status: Change['to']): number {
  return status === 'gone' ? STATUSES.length : STATUSES.indexOf(status);
}

function changeItem(change: Change, entry: RoutedResult | undefined): Item {
  const { from, to, since } = change;
  if (to === 'ok' || to === 'gone') {
    const ended = to === 'gone' ? 'Its series have ended. ' : '';
    const reason = `${ended}It was ${statusWord(from)} since ${since}.`;
    const item = storedItem({ ...change, reason });
    return { ...item, figures: entry && to === 'ok' ? figuresOf(entry.result) : '' };
  }
  const aside = from === 'ok' || from === to ? '' : `, was ${statusWord(from)}`;
  return entry?.status === to ? resultItem(entry, aside) : storedItem(change, aside);
}

/** For a change that this run has no result to show for. */
function storedItem(change: Change, aside = ''): Item {
  const { to, reason } = change;
  const mark = to === 'ok' ? '✅ RECOVERED' : to === 'gone' ? '➖ GONE' : statusEmoji(to);
  return { title: `${mark}  ${resultName(change)}${aside}`, sentence: reason, figures: '' };
}

function resultItem({ status, result, reason, firing }: RoutedResult, aside: string): Item {
  const title = `${statusEmoji(status)}  ${resultName(result)}${aside}`;
  // The reason tells of one alert, and each immediate one is news of its own.
  const others = firing.flatMap(({ condition }) =>
    condition && !reason.includes(condition) ? `"${condition}"` : [],
  );
  const sentence = others.length > 0 ? `${reason} Also firing: ${listOf(others)}.` : reason;
  return { title, sentence, figures: figuresOf(result), paging: pagingOf(result, firing) };
}

/** With what the loudest firing rule adds. A summary is written for a rule that fires. */
function pagingOf(result: Result, firing: readonly AlertResult[]): Paging {
  const alert = loudestOf(firing);
  const annotations = {
    ...(alert?.alertName && { alert: alert.alertName }),
    ...(alert?.labels && { labels: describeLabels(alert.labels) }),
    ...omitLabels(result.annotations ?? {}, alert ? [] : ['title', 'summary', 'description']),
    ...alert?.annotations,
  };
  return { ...result, annotations, runbook: runbookOf({ ...result, alerts: firing }) };
}

function figuresOf(result: Result): string {
  const { id, sli, target, budget, windows } = result;
  const { remaining } = budget;
  const burnRate = windows.find(({ window }) => window === '1h')?.burnRate ?? null;
  return [
    sli !== null && `${formatSli(sli, target)} against ${formatTarget(target)}`,
    remaining !== null && `${formatPercent(remaining)} of the budget left`,
    burnRate !== null && `burn rate ${formatBurnRate(burnRate)} over 1h`,
    ...caveatsOf(result),
    `id ${id}`,
  ]
    .filter(Boolean)
    .join('  ·  ');
}
