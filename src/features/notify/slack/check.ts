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
import { type Change, type CheckUpdate, headlineOf } from '../changes';
import type { RoutedResult } from '../routing';
import type { Item, Message } from './message';

/** What changed comes first, worst first; then the problems that the channel already knows. */
export function checkMessage(update: CheckUpdate): Message {
  const routed = new Map(update.routed.map((entry) => [resultKey(entry.result), entry]));
  const changed = new Set(update.changes.map(resultKey));
  const changes = update.changes
    .toSorted((a, b) => rankOf(a.to) - rankOf(b.to))
    .map((change) => changeItem(change, routed.get(resultKey(change))));
  const known = update.routed
    .filter(({ status, result }) => status !== 'ok' && !changed.has(resultKey(result)))
    .sort((a, b) => rankOf(a.status) - rankOf(b.status))
    .map((entry) => resultItem(entry, ', as before'));
  return {
    headline: `SLO check: ${headlineOf(update)}`,
    items: [...changes, ...known],
    footer: `Evaluated at ${update.evaluatedAt}.`,
  };
}

function rankOf(status: Change['to']): number {
  return status === 'gone' ? STATUSES.length : STATUSES.indexOf(status);
}

function changeItem(change: Change, entry: RoutedResult | undefined): Item {
  const was = `${statusWord(change.from)} since ${change.since}`;
  if (change.to === 'gone') {
    const sentence = `Its series have ended. It was ${was}.`;
    return { title: `➖ GONE  ${resultName(change)}`, sentence, figures: '' };
  }
  if (change.to !== 'ok' && entry) {
    const isTurn = change.from !== 'ok' && change.from !== change.to;
    return resultItem(entry, isTurn ? `, was ${statusWord(change.from)}` : '');
  }
  return {
    title: `${change.to === 'ok' ? '✅ RECOVERED' : statusEmoji(change.to)}  ${resultName(change)}`,
    sentence: `It was ${was}.`,
    figures: entry ? figuresOf(entry.result) : '',
  };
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
