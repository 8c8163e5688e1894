/** What the pages share: the frame, notices of whatever makes figures less current, and the gate. */
import { createHash } from 'node:crypto';
import { DEFAULT_POLICY, overallOutcome } from '../../../core/engine/gate';
import { describeZonedTime } from '../../../core/model/calendar';
import { unique, uniqueBy } from '../../../core/model/collections';
import type { Diagnostic } from '../../../core/model/diagnostic';
import { describeDuration, describeRoughly } from '../../../core/model/duration';
import { type GatedResult, IMMINENT, isUnmeasured } from '../../../core/model/result';
import { closest, listOf, plural, sentence } from '../../../core/model/text';
import { HOUR, secondsOf } from '../../../core/model/time';
import { type Content, link, type Markup, markup } from '../../../ui/html/markup';
import { budgetBar } from '../../../ui/html/plot';
import { budgetCell, timeLeftCell, whyPassed } from '../../../ui/result-sentences';
import { describeWaiver } from '../../../ui/results';
import { OUTCOME_SHOWN_AS, OUTCOME_WORDS, shownAs, statusName } from '../../../ui/status';
import type { Answer } from '../answers';
import type { Monitor, SloState, Snapshot } from '../monitor';
import { SCRIPT } from './script';
import { STYLES } from './styles';

export interface Page {
  readonly title: string;
  readonly body: Content;
  /** The instant of its newest figures. By default, that of the last evaluation. */
  readonly asOf?: string;
  /** The one zone of all its times. */
  readonly timezone?: string;
  /** A sentence on each part of the address that was not understood. */
  readonly mistakes?: readonly string[];
  readonly status?: number;
  /** Something is being computed, so the page refreshes sooner. */
  readonly isPending?: boolean;
}

const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" fill="#3b63d6"/><path d="M6 9h7l4 9h4l5 6" fill="none" stroke="#fff" stroke-width="3.5" stroke-linecap="round" stroke-linejoin="round"/></svg>`;

export const ASSETS = {
  styles: asset('css', 'text/css; charset=utf-8', STYLES),
  script: asset('js', 'text/javascript; charset=utf-8', SCRIPT),
  icon: asset('svg', 'image/svg+xml', ICON),
};

/** Named by its content, so that a browser can keep it. */
function asset(extension: string, type: string, body: string): Answer & { path: string } {
  const hash = createHash('sha256').update(body).digest('hex').slice(0, 12);
  return { path: `assets/${hash}.${extension}`, status: 200, type, body };
}

const MOST_PROBLEMS = 50;

/** All links are relative to `<base>`, so that a proxy can serve the pages under any path. */
export function renderPage(page: Page, monitor: Monitor, { pathname }: URL, etag: string): Answer {
  const root = '../'.repeat(pathname.split('/').length - 2) || './';
  const { evaluatedAt } = monitor.snapshot.evaluation?.report ?? {};
  const { asOf = evaluatedAt, timezone = monitor.host.options.timezone, mistakes = [] } = page;
  const age = monitor.age + (asOf && evaluatedAt ? secondsOf(evaluatedAt) - secondsOf(asOf) : 0);
  const time =
    asOf &&
    markup`<time datetime="${asOf}">${describeZonedTime(asOf, evaluatedAt, timezone)}</time>`;
  const ignored =
    mistakes.length > 0 && notice('warning', 'Part of the address is ignored.', mistakes.join(' '));
  const body = markup`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><base href="${root}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${monitor.isStale && 'Stale · '}${page.title} · slo</title>
    <link rel="icon" href="${ASSETS.icon.path}"><link rel="stylesheet" href="${ASSETS.styles.path}">
    <script defer src="${ASSETS.script.path}"></script></head>
    <body><main data-etag="${etag}" data-age="${age}"${page.isPending && markup` data-pending`}${monitor.isStale && markup` data-stale`}>
    <header class="bar-top"><a class="brand" href="./"><img src="${ASSETS.icon.path}" alt="">slo</a>
    ${time && markup`<p class="muted">As of ${time}<span class="age">, <span id="age">${describeDuration(age)}</span> ago</span></p>`}</header>
    <div class="notices">${notices(monitor)}${ignored}</div>${page.body}</main>
    <div id="offline" role="alert" hidden><b>Not up to date.</b> slo serve does not answer, so this page shows old figures.</div>
    <div id="tip" aria-hidden="true" hidden></div></body></html>\n`;
  return { status: page.status ?? 200, type: 'text/html; charset=utf-8', body: body.source };
}

/** The SLOs whose server has stopped answering or, if none has figures, all of them. */
export function outageOf({
  evaluation,
}: Snapshot): { headline: string; reason: string } | undefined {
  const states = [...(evaluation?.states.values() ?? [])].filter(
    ({ slo }) => slo.indicator.kind !== 'unsupported',
  );
  const isAll = states.every(({ results }) => results.every(isUnmeasured));
  const failing = isAll ? states : states.filter(hasOldFigures);
  const headline = isAll
    ? 'Nothing can be measured.'
    : `${plural(failing.length, 'SLO')} cannot be measured.`;
  return failing[0] && { headline, reason: failing[0].results[0].reason };
}

function notices({ snapshot, isStale }: Monitor): Content {
  const { problems, undelivered } = snapshot;
  const outage = outageOf(snapshot);
  const failed = listOf(undelivered.map(({ receiver }) => receiver));
  return [
    isStale &&
      notice(
        'critical',
        'These figures are stale.',
        'No evaluation has finished for more than three intervals, so the gate is shut.',
      ),
    outage && notice('error', outage.headline, outage.reason),
    problems.length > 0 &&
      notice('warning', 'The specs or the config have a mistake.', [
        'Where there is a last good version, it stays in use.',
        markup`<details><summary>${plural(problems.length, 'error')}</summary>
          <ul>${problems.slice(0, MOST_PROBLEMS).map(problemItem)}</ul>
          ${problems.length > MOST_PROBLEMS && "The server's log has the rest."}</details>`,
      ]),
    failed && notice('warning', `Could not notify ${failed}.`, "The server's log says why."),
  ];
}

/** The line of the file is left out, since a config's may hold a secret. */
function problemItem({ location, message, fix }: Diagnostic): Markup {
  const place = location && markup`<code>${location.file}:${location.line}</code> `;
  return markup`<li>${place}${message}${fix && `. ${fix}`}</li>`;
}

function notice(tone: string, headline: string, text: Content): Markup {
  return markup`<div class="notice ${tone}"><b>${headline}</b> ${text}</div>`;
}

/** Stands in for content that is not there. */
export function placeholder(headline: string, text: Content, isLoading = false): Markup {
  return markup`<section class="card empty">${isLoading && markup`<i class="spinner"></i>`}
    <h2>${headline}</h2><p class="muted">${text}</p></section>`;
}

export function loadingPage({ setup: { slos } }: Monitor): Page {
  const text = 'The first evaluation reads the whole period. Later ones are quicker.';
  const body = placeholder(`Evaluating ${plural(slos.length, 'SLO')}`, text, true);
  return { title: 'Starting', body, isPending: true };
}

/** `id` is that of the SLO that was asked for, if one was. */
export function notFoundPage({ setup: { slos } }: Monitor, id?: string): Page {
  const page = (title: string, text: Content): Page => ({
    title,
    status: 404,
    body: placeholder(title, [text, '.']),
  });
  if (id === undefined) return page('No such page', link('./', 'See all SLOs'));
  const ids = slos.map((slo) => slo.id);
  // An SLO of a cluster has its namespace before its id, which is easily left out.
  const near = closest(id, ids) ?? ids.find((one) => one.endsWith(`.${id}`));
  if (near === undefined) return page('No such SLO', link('./', 'See all SLOs'));
  const [one, all] = [link(sloPath(near), near), link('./', 'all SLOs')];
  if (near === id) return page('No such group', markup`See ${one} or ${all}`);
  return page('No such SLO', markup`Did you mean ${one}? Or see ${all}`);
}

export function unknownParameters(query: URLSearchParams, known: readonly string[]): string[] {
  return unique([...query.keys()])
    .filter((name) => !known.includes(name))
    .map((name) => `"${name}" is not a parameter. This page takes ${listOf(known)}.`);
}

export function sloPath(id: string, query: Readonly<Record<string, string>> = {}): string {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `slo/${encodeURIComponent(id)}${search && `?${search}`}`;
}

export function budgetLeft(result: GatedResult): Markup {
  return budgetBar(shownAs(result), result.budget.remaining, budgetCell(result));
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

const MOST_CULPRITS = 3;

/** What `/gate` says of these SLOs, and why. `linkTo` names a result that keeps the gate shut. */
export function gateLine(
  { isStale, snapshot }: Monitor,
  scope: string,
  states: readonly SloState[],
  linkTo?: (result: GatedResult) => Markup,
): Markup {
  const results = states.flatMap((state) => state.results);
  const outcome = isStale ? 'unknown' : overallOutcome(results);
  const culprits = results.filter(
    (one) => !isStale && outcome !== 'passed' && one.outcome === outcome,
  );
  const links = uniqueBy(linkTo ? culprits.map(linkTo) : [], ({ source }) => source);
  const named = links.slice(0, MOST_CULPRITS).map((one, i) => [i > 0 ? ', ' : ' because of ', one]);
  const more = links.length - MOST_CULPRITS;
  const run = snapshot.evaluation?.report.gate ?? DEFAULT_POLICY;
  const excuses = unique(
    results.flatMap((one) => (outcome === 'passed' && whyPassed(one, run)) || []),
  );
  return markup`<p class="gate ${OUTCOME_SHOWN_AS[outcome]}">Release gate for ${scope}:
    <b>${OUTCOME_WORDS[outcome]}</b>${named}${more > 0 && ` and ${more} more`}${excuses.length > 0 && ` (${listOf(excuses)})`}</p>`;
}
