/** What an inspection says in words. Nothing here is escaped yet. */
import { describeTime } from '../../model/calendar';
import { describeLength } from '../../model/duration';
import type { Inspection } from '../../model/inspection';
import { describeLabels } from '../../model/labels';
import { formatCount, formatPercent, formatSli, formatTarget } from '../../model/numbers';
import type { Result } from '../../model/result';
import { listOf } from '../../model/text';
import { detailsOf } from '../check/sentences';
import { countStatuses, worstFirst } from '../results';
import { statusWord } from '../status';

type Fact = readonly [heading: string, text: string];

const MOST_GROUPS = 3;

export function factsOf(inspection: Inspection): Fact[] {
  const facts: [string, string | undefined][] = [
    ['Onset', onset(inspection)],
    ['Cost', cost(inspection)],
    ['Budget', budget(inspection.results[0])],
    ['Where', nowhere(inspection)],
    ['Groups', otherGroups(inspection)],
    ['Also', otherIncidents(inspection)],
  ];
  return facts.flatMap(([heading, text]) => (text === undefined ? [] : [[heading, text] as const]));
}

export function remarksOf({ results, notes, comparison, verdict }: Inspection): string[] {
  const source = comparison?.histogram ? [`Percentiles are from ${comparison.histogram}.`] : [];
  const all = [...notes.map(({ message }) => message), ...detailsOf(results[0]), ...source];
  return all.filter((text) => !verdict.includes(text));
}

function onset({ incident, onset: instant, evaluatedAt }: Inspection): string | undefined {
  if (incident === null) return undefined;
  const start = `${describeTime(incident.start)} UTC`;
  const length = describeLength(incident.start, incident.end ?? evaluatedAt);
  const end = incident.end && `ended ${describeTime(incident.end, incident.start)} after ${length}`;
  if (instant === null) return `Unknown: before ${start}${end ? `; ${end} or more` : ''}`;
  return `${start}, ${end ?? `${length} ago`}`;
}

function cost({ incident }: Inspection): string | undefined {
  if (incident === null || incident.cost === null) return undefined;
  const { bad, total, end } = incident;
  const counts =
    bad === null || total === null ? '' : ` (${formatCount(bad)} bad of ${formatCount(total)})`;
  return `${formatPercent(incident.cost)} of the budget${end === null ? ' so far' : ''}${counts}`;
}

function budget({ budget: { remaining }, sli, target, period }: Result): string | undefined {
  if (remaining === null || sli === null) return undefined;
  const standing = `SLI ${formatSli(sli, target)} against ${formatTarget(target)}`;
  return `${formatPercent(remaining)} left; ${standing}, ${period.description}`;
}

function nowhere({ incident, search, contributors, notes }: Inspection): string | undefined {
  const told = notes.find(({ code }) => code === 'no_such_label' || code === 'few_failures');
  if (told) return undefined;
  if (incident === null || search === null || contributors.length > 0) return undefined;
  if (search.labels.length === 0) return 'No label tells the series apart';
  return `Nothing stands out by ${listOf(search.labels, 6)}`;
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

function otherIncidents({ otherIncidents: all }: Inspection): string | undefined {
  const costs = all.map(({ start, cost: share }) => {
    return `${formatPercent(share ?? 0)} around ${describeTime(start)}`;
  });
  return costs.length > 0 ? `Other incidents cost ${listOf(costs)}` : undefined;
}
