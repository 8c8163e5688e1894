import { describeLabels, omitLabels } from '../../core/model/labels';
import { formatBurnRate, formatPercent, formatSli, formatTarget } from '../../core/model/numbers';
import type { Paging } from '../../core/model/paging';
import {
  type AlertResult,
  loudestOf,
  type Result,
  runbookOf,
  STATUSES,
} from '../../core/model/result';
import { listOf, plural, printable } from '../../core/model/text';
import { caveatsOf, resultKey, resultName } from '../../ui/results';
import { statusEmoji, statusWord } from '../../ui/status';
import {
  changeText,
  describeExceptions,
  describeScore,
  incidentCost,
  incidentStart,
  partialFigures,
  verdictEmoji,
} from '../report';
import type { PeriodReport, PeriodResult } from '../report/types';
import { type CheckUpdate, headlineOf, missedIn } from './changes';
import type { Delivery } from './http';
import { type RoutedResult, type Subject, subjectsOf } from './routing';
import type { Change } from './state';

/** One SLO in a message. */
interface Item {
  readonly title: string;
  readonly sentence: string;
  /** In small print. */
  readonly figures?: readonly (string | false | null | undefined)[];
  readonly paging?: Paging;
}

interface Message {
  readonly headline: string;
  /** Most important first: only so many fit. */
  readonly items: readonly Item[];
  readonly evaluatedAt: string;
}

/** Slack takes 50 blocks, and each item needs two. */
const MOST_ITEMS = 20;
/** Slack is reported to refuse a message of more than about 13,200 characters in all. */
const LONGEST_PAYLOAD = 13_000;
const LONGEST = { headline: 150, title: 300, sentence: 700, link: 2000, text: 3900 };

export function toSlack(message: Message): Delivery {
  return async (endpoint) => {
    let most = MOST_ITEMS;
    while (most > 1 && JSON.stringify(payloadOf(message, most)).length > LONGEST_PAYLOAD) most--;
    const reply = await endpoint({ method: 'POST', body: payloadOf(message, most) });
    if (reply.trimStart().startsWith('<')) {
      throw new Error('It answered with a web page. Check that the URL is an incoming webhook.');
    }
    return message.headline;
  };
}

/** All but its two links is plain text, so that no name can format, link or mention anything. */
function payloadOf({ headline, items, evaluatedAt }: Message, most: number): object {
  const shown = items.slice(0, most).map(({ title, sentence, figures = [], paging = {} }) => ({
    body: `${literal(title, LONGEST.title)}\n${literal(sentence, LONGEST.sentence)}`,
    details: [
      ...smallPrint(figures),
      ...smallPrint(describePaging(paging)),
      ...link('Runbook', paging.runbook),
      ...link('Details', paging.url),
    ],
    runbook: paging.runbook ? `\nRunbook: ${literal(paging.runbook, LONGEST.link)}` : '',
  }));
  const hidden = items.length - shown.length;
  const more = hidden > 0 ? `${plural(hidden, 'more is', 'more are')} not shown. ` : '';
  const top = literal(headline, LONGEST.headline);
  return {
    // For notifications, and for chats that take Slack's payload but not its blocks.
    text: clip(
      [top, ...shown.map(({ body, runbook }) => body + runbook)].join('\n\n'),
      LONGEST.text,
    ),
    mrkdwn: false,
    blocks: [
      { type: 'header', text: plain(top) },
      ...shown.flatMap(({ body, details }) => [
        { type: 'section', text: plain(body) },
        ...(details.length > 0 ? [{ type: 'context', elements: details }] : []),
      ]),
      { type: 'divider' },
      { type: 'context', elements: [plain(`${more}Evaluated at ${evaluatedAt}.`)] },
    ],
  };
}

function plain(text: string): unknown {
  return { type: 'plain_text', text, emoji: false };
}

function smallPrint(parts: NonNullable<Item['figures']>): unknown[] {
  const text = parts.filter(Boolean).join('  ·  ');
  return text ? [plain(literal(text, LONGEST.sentence))] : [];
}

/** The owner, and the annotations that the runbook's link does not show already. */
function describePaging({ owner, runbook, annotations = {} }: Paging): string[] {
  return Object.entries({ ...(owner && { owner }), ...annotations })
    .filter(([, text]) => text !== runbook)
    .map(([name, text]) => `${name}: ${text.trim().replace(/\s+/g, ' ')}`);
}

/** A link that is cut would lead elsewhere, so one that is too long is left out. */
function link(words: string, url = ''): unknown[] {
  const target = url.replace(/[<>|\s]/g, encodeURIComponent).replaceAll('&', '&amp;');
  if (target === '' || target.length > LONGEST.link) return [];
  return [{ type: 'mrkdwn', text: `<${target}|${words}>`, verbatim: true }];
}

function literal(text: string, longest: number): string {
  const line = printable(text).replaceAll('&', '&amp;');
  return clip(line.replaceAll('<', '&lt;').replaceAll('>', '&gt;'), longest);
}

/** Never through an entity or a surrogate pair. */
function clip(text: string, longest: number): string {
  if (text.length <= longest) return text;
  return `${text.slice(0, longest - 1).replace(/(&[a-z]*|[\ud800-\udbff])$/, '')}…`;
}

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
  const headline = `SLO check: ${headlineOf(update)}`;
  return { headline, items: [...changes, ...late, ...known], evaluatedAt: update.evaluatedAt };
}

function rankOf(status: Change['to']): number {
  return status === 'gone' ? STATUSES.length : STATUSES.indexOf(status);
}

function changeItem(change: Change, entry: RoutedResult | undefined): Item {
  const { from, to, since } = change;
  if (to === 'ok' || to === 'gone') {
    const ended = to === 'gone' ? 'Its series have ended. ' : '';
    const reason = `${ended}It was ${statusWord(from)} since ${since}.`;
    const figures = entry && to === 'ok' ? figuresOf(entry.result) : [];
    return { ...storedItem({ ...change, reason }), figures };
  }
  const aside = from === 'ok' || from === to ? '' : `, was ${statusWord(from)}`;
  return entry?.status === to ? resultItem(entry, aside) : storedItem(change, aside);
}

const ENDINGS = { ok: '✅ RECOVERED', gone: '➖ GONE' };

/** For a change that this run has no result to show for. */
function storedItem(change: Change, aside = ''): Item {
  const { to, reason } = change;
  const mark = to === 'ok' || to === 'gone' ? ENDINGS[to] : statusEmoji(to);
  return { title: `${mark}  ${resultName(change)}${aside}`, sentence: reason };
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

function figuresOf(result: Result): Item['figures'] {
  const { id, sli, target, budget, windows } = result;
  const { remaining } = budget;
  const burnRate = windows.find(({ window }) => window === '1h')?.burnRate ?? null;
  return [
    sli !== null && `${formatSli(sli, target)} against ${formatTarget(target)}`,
    remaining !== null && `${formatPercent(remaining)} of the budget left`,
    burnRate !== null && `burn rate ${formatBurnRate(burnRate)} over 1h`,
    ...caveatsOf(result),
    `id ${id}`,
  ];
}

export function reportMessage({ title, score, results, evaluatedAt }: PeriodReport): Message {
  const headline = `SLO report, ${title}: ${describeScore(score)}`;
  return { headline, items: subjectsOf(results).map(reportItem), evaluatedAt };
}

function reportItem(result: Subject<PeriodResult>): Item {
  const [worst] = result.incidents;
  const gaps = partialFigures(result).includes('change') ? ' (on partial data)' : '';
  const figures = [
    !result.standsFor && `target ${formatTarget(result.target)}`,
    result.change && !result.ownBudget && `against the period before: ${changeText(result)}${gaps}`,
    worst &&
      `worst incident: ${incidentStart(worst, result)}, ${incidentCost(worst)} of the budget`,
    ...caveatsOf(result),
    ...describeExceptions(result),
  ];
  return {
    title: `${verdictEmoji(result)}  ${resultName(result)}`,
    sentence: result.reason,
    paging: { owner: result.owner, url: result.url },
    figures,
  };
}
