/** The labelled lines below the charts. */
import { describeTime } from '../../../core/model/calendar';
import { groupBy } from '../../../core/model/collections';
import { describeLength, describeRoughly } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatTarget,
} from '../../../core/model/numbers';
import { type IncidentSummary, type Result, runbookOf } from '../../../core/model/result';
import { listOf } from '../../../core/model/text';
import { HOUR } from '../../../core/model/time';
import type { Fact } from '../../../ui/blocks';
import { detailsOf } from '../../../ui/result-sentences';
import { countStatuses, describeRule, sliText, worstFirst } from '../../../ui/results';
import { statusWord } from '../../../ui/status';
import type { Inspection } from '../types';
import { describeProcessChanges } from './changes';
import { timeOf } from './verdict';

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

function countsOf(counts: Pick<IncidentSummary, 'bad' | 'total' | 'charged'>): string {
  const { bad, total, charged } = counts;
  if (bad === null || total === null) return '';
  if (charged && charged === total)
    return ` (${formatCount(bad)} bad, all charged at the usual traffic)`;
  return ` (${formatCount(bad)} bad of ${formatCount(total)}${charged ? `, ${formatCount(charged)} charged` : ''})`;
}

/** Early in an incident, the last hour's mean is far below the incident's own rate. */
function timeLeft({ outlook, results: [{ budget, windows }] }: Inspection): string | undefined {
  const { hoursToExhaustion } = budget;
  const hourly = windows.find(({ window }) => window === '1h')?.burnRate;
  if (!outlook?.hoursToExhaustion || !hoursToExhaustion || !hourly) return undefined;
  const [own, checked] = [outlook.hoursToExhaustion, hoursToExhaustion].map((hours) =>
    describeRoughly(hours * HOUR),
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
  const costs = inspection.otherIncidents.map(({ start, cost: share, outage, bad }) => {
    return `${outage && !bad ? 'an unknown share' : formatPercent(share ?? 0)} ${outage ? 'in an outage from' : 'around'} ${timeOf(inspection, start)}`;
  });
  return costs.length > 0 ? `Other incidents cost ${listOf(costs)}` : undefined;
}
