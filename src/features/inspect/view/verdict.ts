import { describeTime, describeZonedTime } from '../../../core/model/calendar';
import { groupBy } from '../../../core/model/collections';
import { describeDuration, describeLength } from '../../../core/model/duration';
import { describeMatchers } from '../../../core/model/indicator';
import { describeLabels } from '../../../core/model/labels';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatTarget,
} from '../../../core/model/numbers';
import {
  type AlertResult,
  type IncidentSummary,
  missingDataNote,
  outagesOf,
  type Result,
  runbookOf,
} from '../../../core/model/result';
import { listOf, printable } from '../../../core/model/text';
import { HOUR } from '../../../core/model/time';
import type { Fact } from '../../../ui/blocks';
import { withoutLogCommands } from '../../../ui/escape';
import { GAP_FACTS } from '../../../ui/outages';
import { sentence } from '../../../ui/reason';
import { detailsOf } from '../../../ui/result-sentences';
import {
  caveatSuffix,
  countStatuses,
  describeRule,
  resultKey,
  resultTitle,
  sliText,
  worstFirst,
} from '../../../ui/results';
import { type Shown, statusWord } from '../../../ui/status';
import type { Contributor, Inspection } from '../types';
import { describeProcessChanges } from './changes';
import { nameOf } from './tables';

type Facts = Omit<Inspection, 'verdict'>;

/** An incident can burn for some minutes before a rule's long window makes it fire. */
export function shownStatus({ results: [{ status }], incident }: Facts): Shown {
  return status === 'ok' && incident?.end === null ? 'burning' : status;
}

/** With the date, unless it is on the day of `today`. */
export function timeOf({ results: [{ period }] }: Facts, instant: string, today?: string): string {
  return describeZonedTime(instant, today, period.timezone);
}

/** When it began, where it is, how bad it is and how long is left, in one sentence. */
export function describeInspection(facts: Facts): string {
  const { incident, results, history } = facts;
  const [result] = results;
  if (result.status === 'error' || result.status === 'no_data') return result.reason;
  // A burn or a spent budget outranks missing data in the status, but says nothing about now.
  const missing = missingDataNote(result);
  if (missing) return `${missing.message} ${result.reason}`;

  // A condition that picks a group is in the title already.
  const where = facts.where.filter(({ label }) => !Object.hasOwn(result.group, label));
  const scope = where.length > 0 ? `for ${describeMatchers(where)}, ` : '';
  if (history.length === 0) return sentence(`${scope}nothing could be measured`);
  const standing = where.length > 0 ? `The SLO as a whole: ${result.reason}` : result.reason;
  const late = result.notes.find(({ code }) => code === 'late_data');
  const outages = outagesInView(facts);
  if (incident === null) {
    const rest = outages.length > 0 ? 'no incident in the time with data' : 'no incident';
    return [
      ...outages,
      late?.message ?? sentence(scope + rest + changedSignals(facts)),
      standing,
    ].join(' ');
  }
  if (immediateAlerts(result).length > 0 && !incident.outage && incident.burnRate <= 1)
    return result.reason;
  const story = sentence(
    `${scope}${burning(facts, incident)}; ${budgetOutlook({ ...facts, where }, result)}`,
  );
  return [
    ...recovery(facts),
    story,
    ...(incident.outage ? [] : outages),
    ...stillFiring({ ...facts, where }, incident),
  ].join(' ');
}

function recovery({ latest }: Facts): string[] {
  return latest?.recovering
    ? [`Recovering: ${formatBurnRate(latest.burnRate)} in the last ${latest.window}.`]
    : [];
}

/** The notes on outages, when one of them lies in the time that the charts show. */
function outagesInView({ results: [{ period, notes }], history: [first] }: Facts): string[] {
  const inView = outagesOf(period).filter(({ end }) => first !== undefined && end > first.start);
  return notes.flatMap(({ code, message }) =>
    inView.some(({ cause }) => cause === code) ? message : [],
  );
}

/** A drop in traffic fails no objective, so a signal that differs from both past days is named. */
function changedSignals({ comparison }: Facts): string {
  const changed = (comparison?.signals ?? []).flatMap(({ name, yesterday, lastWeek }) => {
    const [change, ...others] = [yesterday, lastWeek].flatMap((past) =>
      past ? [past.change] : [],
    );
    const isNews = change === 'up' || (change === 'down' && name === 'rate');
    const isAgreed = others.every((other) => other === change);
    return isNews && isAgreed ? `${name} ${name === 'errors' ? 'are' : 'is'} ${change}` : [];
  });
  return changed.length > 0 ? `, but ${listOf(changed)}` : '';
}

function immediateAlerts({ alerts }: Result): AlertResult[] {
  return alerts.filter(({ kind, firing }) => firing && kind === 'immediate');
}

function stillFiring({ results: [result], where }: Facts, { end }: IncidentSummary): string[] {
  const conditions = immediateAlerts(result).map(({ condition }) => `Also firing: "${condition}".`);
  if (end === null && result.severity === 'none') return ['No alert fires.'];
  const isLingering = end !== null && result.severity !== 'none' && where.length === 0;
  if (conditions.length > 0 || !isLingering) return conditions;
  return [`A ${result.severity} alert still fires.`];
}

function burning(facts: Facts, incident: IncidentSummary): string {
  const { evaluatedAt, onset, outlook, latest, contributors } = facts;
  const ago = (instant: string): string => describeLength(instant, evaluatedAt);
  const start = timeOf(facts, incident.start, evaluatedAt);
  const place = contributors[0] ? `, ${placeOf(contributors)}` : '';
  if (incident.outage) {
    const length = describeLength(incident.start, incident.end ?? evaluatedAt);
    const { ongoing, past } = GAP_FACTS[incident.outage];
    if (incident.end === null) return `${ongoing.toLowerCase()} for ${length}, since ${start}`;
    return `${past.toLowerCase()} for ${length} from ${start}, until ${ago(incident.end)} ago`;
  }
  if (incident.end !== null) {
    const rate = formatBurnRate(incident.burnRate);
    const length = describeLength(incident.start, incident.end);
    const what = incident.outage ? 'down' : `burned ${rate}`;
    return `${what} for ${length} from ${start}${place}, and ${incident.outage ? 'back' : 'stopped'} ${ago(incident.end)} ago`;
  }
  const since = onset === null ? `at least ${start}` : `${start} (${ago(onset)} ago)`;
  if (incident.outage) return `down since ${since}`;
  const rate = formatBurnRate(outlook?.burnRate ?? incident.burnRate);
  return `${latest?.recovering ? 'burned' : 'burning'} ${rate} since ${since}${place}`;
}

/** The first contributor, and the next that has most of the same errors and is not its other name. */
function placeOf([first, ...others]: readonly Contributor[]): string {
  if (first === undefined) return '';
  const second = others.find(
    ({ share, total }) => first.share + share > 1.5 && total !== first.total,
  );
  const named = second ? [first, second] : [first];
  const names = named.map(({ label, value }) => describeLabels({ [label]: value }));
  return `${first.share >= 0.5 ? 'mostly' : 'partly'} in ${names.join(', ')}`;
}

function budgetOutlook({ outlook, latest, where }: Facts, { budget }: Result): string {
  const { remaining } = budget;
  if (remaining === null) return 'the period has no events yet';
  if (remaining < 0) return `the budget is overspent by ${formatPercent(-remaining)}`;
  const left = `${formatPercent(remaining)} of the budget is left`;
  const hours = latest?.recovering ? null : outlook?.hoursToExhaustion;
  const rate = where.length > 0 ? "the whole SLO's rate" : 'this rate';
  return hours ? `${left}, ${describeDuration(hours * HOUR)} at ${rate}` : left;
}

const MOST_GROUPS = 3;

export function factsOf(inspection: Inspection): Fact[] {
  return [
    ['Now', now(inspection)],
    ['Onset', onset(inspection)],
    ...describeProcessChanges(inspection).map((text): Fact => ['Change', text]),
    ['Cost', cost(inspection)],
    ['Budget', budget(inspection.results[0])],
    ['Lasts', timeLeft(inspection)],
    ['Where', noContributors(inspection)],
    ['Groups', otherGroups(inspection)],
    ['Also', otherIncidents(inspection)],
    ['Owner', inspection.results[0].owner],
    ['Runbook', runbookOf(inspection.results[0])],
  ];
}

export function remarksOf({ results, notes, comparison, verdict }: Inspection): string[] {
  const source = comparison?.histogram ? [`Percentiles are from ${comparison.histogram}.`] : [];
  const all = [...notes.map(({ message }) => message), ...detailsOf(results[0]), ...source];
  return all.filter((text) => !verdict.includes(text));
}

function onset(inspection: Inspection): string | undefined {
  const { incident, evaluatedAt } = inspection;
  const [{ period }] = inspection.results;
  if (incident === null) return undefined;
  const start = timeOf(inspection, incident.start);
  const length = describeLength(incident.start, incident.end ?? evaluatedAt);
  const end =
    incident.end &&
    `ended ${describeTime(incident.end, incident.start, period.timezone)} after ${length}`;
  if (inspection.onset !== null) return `${start}, ${end ?? `${length} ago`}`;
  return `${start} or earlier: the data holds no calmer time before${end ? `; ${end} or more` : ''}`;
}

function now({ latest }: Inspection): string | undefined {
  if (latest === null) return undefined;
  return `${formatBurnRate(latest.burnRate)} in the last ${latest.window}${countsOf(latest)}`;
}

function countsOf({
  bad,
  total,
  charged,
}: Pick<IncidentSummary, 'bad' | 'total' | 'charged'>): string {
  if (charged && charged === total)
    return ` (${formatCount(charged)} bad, all charged at the usual traffic)`;
  return bad === null || total === null
    ? ''
    : ` (${formatCount(bad)} bad of ${formatCount(total)})`;
}

/** Early in an incident, the last hour's mean is far below the incident's own rate. */
function timeLeft({ outlook, results: [{ budget, windows }] }: Inspection): string | undefined {
  const { hoursToExhaustion } = budget;
  const hourly = windows.find(({ window }) => window === '1h')?.burnRate;
  if (!outlook?.hoursToExhaustion || !hoursToExhaustion || !hourly) return undefined;
  const [own, checked] = [outlook.hoursToExhaustion, hoursToExhaustion].map((hours) =>
    describeDuration(hours * HOUR),
  );
  return `${own} at the incident's rate; slo check says ${checked}, at the last hour's ${formatBurnRate(hourly)}`;
}

function cost({ incident }: Inspection): string | undefined {
  if (incident === null || incident.cost === null) return undefined;
  if (incident.outage && !incident.bad) return 'Unknown: nothing is charged for it';
  return `${formatPercent(incident.cost)} of the budget${incident.end === null ? ' so far' : ''}${countsOf(incident)}`;
}

function budget({ budget: figures, sli, target, unit, period }: Result): string | undefined {
  const { remaining } = figures;
  if (remaining === null || sli === null) return undefined;
  const standing = `SLI ${sliText(sli, { target, unit })} against ${formatTarget(target)}`;
  return `${formatPercent(remaining)} left${figures.basis ? ', projected' : ''}; ${standing}, ${period.description}`;
}

export function noContributors({
  incident,
  search,
  contributors,
  notes,
}: Inspection): string | undefined {
  const told = notes.find(({ code }) => code === 'no_such_label' || code === 'few_failures');
  if (told) return undefined;
  if (incident === null || search === null || contributors.length > 0) return undefined;
  if (search.labels.length === 0) return 'No label tells the series apart';
  return `Nothing stands out by ${listOf(search.labels, 6)}`;
}

/** The rules that fire in a line or two, where the screen has no room for their table. */
export function firingRules({ results: [{ alerts }] }: Inspection): string {
  const bySeverity = groupBy(
    alerts.filter(({ firing }) => firing),
    ({ severity }) => severity,
  );
  const lists = [...bySeverity].map(
    ([severity, same]) => `${severity} ${same.map(describeRule).join(', ')}`,
  );
  return lists.join('; ') || 'No rule';
}

function otherGroups({ results: [, ...others] }: Inspection): string | undefined {
  if (others.length === 0) return undefined;
  const unwell = worstFirst(others.filter(({ status }) => status !== 'ok'));
  const names = unwell.map(
    ({ group, status }) => `${describeLabels(group)} (${statusWord(status)})`,
  );
  const named = names.length > 0 ? `: ${listOf(names, MOST_GROUPS)}` : '';
  return `${countStatuses(others)} beside this one${named}. Pick one with --where`;
}

function otherIncidents(inspection: Inspection): string | undefined {
  const costs = inspection.otherIncidents.map(({ start, cost: share, outage }) => {
    return `${formatPercent(share ?? 0)} ${outage ? 'in an outage from' : 'around'} ${timeOf(inspection, start)}`;
  });
  return costs.length > 0 ? `Other incidents cost ${listOf(costs)}` : undefined;
}

/** A line for each thing that differs, but not for figures that merely move. */
export function describeChanges(inspection: Inspection, previous?: Inspection): string[] {
  const [[result], { verdict }] = [inspection.results, inspection];
  const lines =
    previous && resultKey(previous.results[0]) === resultKey(result)
      ? differences(inspection, previous)
      : [`${statusWord(shownStatus(inspection))}. ${verdict}${caveatSuffix(result)}`];
  return lines.map((line) => withoutLogCommands(printable(`${resultTitle(result)}: ${line}`)));
}

function differences(now: Inspection, before: Inspection): string[] {
  const [[result], [was]] = [now.results, before.results];
  const rules = result.alerts
    .filter(({ firing }, i) => firing !== was.alerts[i]?.firing)
    .map(
      (alert) =>
        `${alert.severity} rule ${describeRule(alert)} ${alert.firing ? 'fires' : 'has cleared'}.`,
    );
  const [place, placeBefore] = [now, before].map(
    ({ contributors: [first] }) => first && nameOf(first),
  );
  const headline = headlineOf(now, before);
  const moved = place && place !== placeBefore ? [`errors now cluster in ${place}.`] : [];
  return [...(headline ? [`${headline}. ${now.verdict}`] : moved), ...rules];
}

function headlineOf(now: Inspection, before: Inspection): string | undefined {
  const [status, was] = [shownStatus(now), shownStatus(before)];
  if (status !== was) return `${statusWord(was)} → ${statusWord(status)}`;
  const isBurning = now.incident?.end === null;
  if (isBurning !== (before.incident?.end === null)) {
    return isBurning ? 'an incident has begun' : 'the incident has ended';
  }
  if (!isBurning || now.latest?.recovering === before.latest?.recovering) return undefined;
  return now.latest?.recovering ? 'recovering' : 'no longer recovering';
}
