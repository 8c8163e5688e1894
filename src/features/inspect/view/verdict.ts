/** An inspection in a sentence, and under `--watch` a line for what has changed. */
import { describeZonedTime } from '../../../core/model/calendar';
import { describeLength, describeRoughly } from '../../../core/model/duration';
import { describeMatchers } from '../../../core/model/indicator';
import { GAP_FACTS } from '../../../core/model/note';
import { formatBurnRate, formatPercent } from '../../../core/model/numbers';
import {
  type AlertResult,
  type IncidentSummary,
  missingDataNote,
  outagesOf,
  type Result,
} from '../../../core/model/result';
import { listOf, printable, sentence } from '../../../core/model/text';
import { HOUR } from '../../../core/model/time';
import { withoutLogCommands } from '../../../ui/escape';
import { caveatSuffix, describeRule, resultKey, resultTitle } from '../../../ui/results';
import { type Shown, statusWord } from '../../../ui/status';
import { nameOf } from '../clusters';
import type { Contributor, InspectedIncident, Inspection, Latest } from '../types';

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
  const { incident, latest, results, history } = facts;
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
  const narrowed = { ...facts, where };
  return [
    ...(latest?.recovering ? [`Recovering: ${describeLatest(latest)}.`] : []),
    sentence(`${scope}${burning(facts, incident)}; ${budgetOutlook(narrowed, result)}`),
    ...(incident.outage ? [] : outages),
    ...stillFiring(narrowed, incident),
  ].join(' ');
}

export function describeLatest({ burnRate, window }: Latest): string {
  return `${formatBurnRate(burnRate)} in the last ${window}`;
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

function burning(facts: Facts, incident: InspectedIncident): string {
  const { evaluatedAt, onset, outlook, latest, contributors } = facts;
  const ago = (instant: string): string => describeLength(instant, evaluatedAt);
  const about = incident.exact || onset === null ? '' : 'about ';
  const start = about + timeOf(facts, incident.start, evaluatedAt);
  const place = placeOf(contributors);
  if (incident.outage) {
    const length = describeLength(incident.start, incident.end ?? evaluatedAt);
    const { ongoing, past } = GAP_FACTS[incident.outage];
    if (incident.end === null) return `${ongoing.toLowerCase()} for ${length}, since ${start}`;
    return `${past.toLowerCase()} for ${length} from ${start}, until ${ago(incident.end)} ago`;
  }
  if (incident.end !== null) {
    const rate = formatBurnRate(incident.burnRate);
    const length = describeLength(incident.start, incident.end);
    return `burned ${rate} for ${length} from ${start}${place}, and stopped ${ago(incident.end)} ago`;
  }
  const since = onset === null ? `at least ${start}` : `${start} (${ago(onset)} ago)`;
  const rate = formatBurnRate(outlook?.burnRate ?? incident.burnRate);
  return `${latest?.recovering ? 'burned' : 'burning'} ${rate} since ${since}${place}`;
}

/** The first contributor, and the next that has most of the same errors and is not its other name. */
function placeOf([first, ...others]: readonly Contributor[]): string {
  if (first === undefined) return '';
  const second = others.find(
    ({ share, total }) => first.share + share > 1.5 && total !== first.total,
  );
  const names = (second ? [first, second] : [first]).map(nameOf);
  return `, ${first.share >= 0.5 ? 'mostly' : 'partly'} in ${names.join(', ')}`;
}

function budgetOutlook({ outlook, latest, where }: Facts, { budget }: Result): string {
  const { remaining } = budget;
  if (remaining === null) return 'the period has no events yet';
  if (remaining < 0) return `the budget is overspent by ${formatPercent(-remaining)}`;
  const left = `${formatPercent(remaining)} of the budget is left`;
  const hours = latest?.recovering ? null : outlook?.hoursToExhaustion;
  const rate =
    where.length > 0
      ? "the whole SLO's rate"
      : `the incident's ${formatBurnRate(outlook?.burnRate ?? 0)}`;
  return hours ? `${left}, enough for ${describeRoughly(hours * HOUR)} at ${rate}` : left;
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
