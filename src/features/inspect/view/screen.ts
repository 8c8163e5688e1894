import { describeTime } from '../../../core/model/calendar';
import { groupBy, unique } from '../../../core/model/collections';
import { describeLength, describeRoughly } from '../../../core/model/duration';
import { describeLabels, type Labels, labelValue, pickLabels } from '../../../core/model/labels';
import { formatBurnRate, formatPercent, formatTarget } from '../../../core/model/numbers';
import { type IncidentSummary, type Result, runbookOf } from '../../../core/model/result';
import { listOf, plural, printable } from '../../../core/model/text';
import { HOUR, MINUTE, secondsOf } from '../../../core/model/time';
import {
  type Blocks,
  coloured,
  drawing,
  type Fact,
  facts,
  group,
  heading,
  notes,
  paragraph,
  table,
} from '../../../ui/blocks';
import { detailsOf } from '../../../ui/result-sentences';
import {
  countStatuses,
  describeCounts,
  describeRule,
  resultTitle,
  sliText,
  worstFirst,
} from '../../../ui/results';
import { statusMark, statusWord } from '../../../ui/status';
import { releaseLabels } from '../changes';
import type { Change, Inspection, Latest } from '../types';
import { drawCharts } from './charts';
import { placesTable, rulesTable, signalColumns } from './tables';
import { describeLatest, shownStatus, timeOf } from './verdict';

interface ScreenOptions {
  /** The terminal's width. Markdown has none. */
  readonly columns?: number;
  /** Prints the addresses of the graphs, which can be 900 characters long. */
  readonly links?: boolean;
  /** What has changed since this one is marked. */
  readonly previous?: Inspection;
  /** For a short screen: the verdict, the firing rules and one chart come first, set closely. */
  readonly urgentFirst?: boolean;
}

export function inspectionBlocks(inspection: Inspection, options: ScreenOptions = {}): Blocks {
  const { previous, urgentFirst } = options;
  const { comparison, verdict } = inspection;
  const [{ status, period, alerts }] = inspection.results;
  const hasRules = alerts.length > 0 && status !== 'error' && period.coverage !== 0;
  const signals = comparison !== null && table(signalColumns(comparison), comparison.signals);
  const blocks = [
    group('close', title(inspection, options), paragraph(verdict)),
    hasRules &&
      (urgentFirst
        ? facts([['Firing', firingRules(inspection)]])
        : rulesTable(inspection, previous)),
    drawing((style) => drawCharts(inspection, style, urgentFirst)),
    facts(factsOf(inspection)),
    group('beside', placesTable(inspection), signals),
    group('close', notes(remarksOf(inspection)), graphs(inspection, options)),
  ];
  return urgentFirst ? group('close', blocks) : blocks;
}

function title(inspection: Inspection, { previous, columns = Infinity }: ScreenOptions): Blocks {
  const [[result], status] = [inspection.results, shownStatus(inspection)];
  const [id, time] = [resultTitle(result), timeOf(inspection, inspection.evaluatedAt)];
  const hasRoom = `✖ EXHAUSTED  ${id}  ${result.name}  ${time}`.length <= columns;
  const gap = columns < Infinity ? '  ' : ' · ';
  return heading(2, [
    statusMark(status),
    previous && shownStatus(previous) !== status && ' *',
    gap + id,
    result.name !== result.id && hasRoom && gap + result.name,
    coloured('dim', gap + time),
  ]);
}

function graphs({ links }: Inspection, { links: showsAddresses, columns }: ScreenOptions): Blocks {
  if (links.length === 0) return undefined;
  // An address is never broken across lines, so that it can be copied.
  if (showsAddresses && columns) {
    return drawing(() => links.map((link) => printable(`${link.title}: ${link.url}`)).join('\n'));
  }
  return paragraph([
    'Graphs: ',
    links.map(({ title: text, url }, i) => [i > 0 && ' · ', { text, url }]),
    columns !== undefined && coloured('dim', ' (--links prints their addresses)'),
  ]);
}

const MOST_GROUPS = 3;

/** The labelled lines below the charts. */
function factsOf(inspection: Inspection): Fact[] {
  const { latest } = inspection;
  return [
    ['Now', latest !== null && describeLatest(latest) + countsOf(latest)],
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

function remarksOf({ results, notes, comparison, verdict }: Inspection): string[] {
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
  if (inspection.onset !== null)
    return `${incident.exact ? '' : 'about '}${start}, ${end ?? `${length} ago`}`;
  return `${start} or earlier: the data holds no calmer time before${end ? `; ${end} or more` : ''}`;
}

function countsOf(counts: Latest | IncidentSummary): string {
  const text = describeCounts(counts);
  return text ? ` (${text})` : '';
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

export function noContributors(inspection: Inspection): string | undefined {
  const { incident, search, contributors, notes } = inspection;
  if (notes.some(({ code }) => code === 'no_such_label' || code === 'few_failures'))
    return undefined;
  if (incident === null || search === null || contributors.length > 0) return undefined;
  if (search.labels.length === 0) return 'No label tells the series apart';
  return `Nothing stands out by ${listOf(search.labels, 6)}`;
}

/** The rules that fire in a line or two, where the screen has no room for their table. */
function firingRules({ results: [{ alerts }] }: Inspection): string {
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
    const amount = outage && !bad ? 'an unknown share' : formatPercent(share ?? 0);
    return `${amount} ${outage ? 'in an outage from' : 'around'} ${timeOf(inspection, start)}`;
  });
  return costs.length > 0 ? `Other incidents cost ${listOf(costs)}` : undefined;
}

/** A line for each change, such as `11:18, 2m before: rollout of version v1 → v2 (…)`. */
function describeProcessChanges({ changes, incident, results }: Inspection): string[] {
  if (changes === null || incident === null) return [];
  if (changes.length === 0) return ['No rollout or restart was seen near the onset'];
  return changes.map((change) => {
    const time = describeTime(change.time, incident.start, results[0].period.timezone);
    return `${time}, ${relativeTo(incident.start, change.time)}: ${describeChange(change)}`;
  });
}

function relativeTo(onset: string, time: string): string {
  const after = secondsOf(time) - secondsOf(onset);
  if (Math.abs(after) < MINUTE) return 'at the onset';
  return `${describeRoughly(Math.abs(after))} ${after < 0 ? 'before' : 'after'}`;
}

function describeChange(change: Change): string {
  const { started, ended } = change;
  const isRollout = started.length > 0 && ended.length > 0;
  const release = isRollout ? describeRelease(change) : undefined;
  const parts = (['started', 'restarted', 'ended'] as const).flatMap((kind) => {
    const names = change[kind].map(nameOf).filter(Boolean).sort();
    const { length } = change[kind];
    if (length === 0) return [];
    if (release || (isRollout && kind === 'ended')) return `${length} ${kind}`;
    return `${names.length === length ? listOf(names, 2) : plural(length, 'process', 'processes')} ${kind}`;
  });
  if (isRollout) return `rollout${release ? ` of ${release}` : ''} (${parts.join(', ')})`;
  const [first = {}] = started;
  const runs = describeLabels(pickLabels(first, releaseLabels(first)));
  return parts.join(', ') + (runs && ` (${runs})`);
}

/** `version v1 → v2`, where the processes have such a label. */
function describeRelease({ started, ended }: Change): string | undefined {
  const names = releaseLabels(started[0] ?? {});
  const steps = names.flatMap((name) => {
    const [from, to] = [ended, started].map((all) =>
      listOf(unique(all.map((one) => labelValue(one, name) || 'none')), 2),
    );
    return from === to ? [] : `${name} ${from} → ${to}`;
  });
  return steps[0];
}

/** `instance` is usually only an address. */
function nameOf(process: Labels): string {
  return process.pod ?? process.instance ?? process.job ?? '';
}
