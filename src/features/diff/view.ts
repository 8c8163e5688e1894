import { formatZonedInstant } from '../../core/model/calendar';
import { groupBy, unique } from '../../core/model/collections';
import { describeLabels } from '../../core/model/labels';
import { formatPercent, formatTarget } from '../../core/model/numbers';
import type { GatedResult } from '../../core/model/result';
import { listOf, plural } from '../../core/model/text';
import { secondsOf } from '../../core/model/time';
import {
  type Blocks,
  bold,
  coloured,
  type Column,
  conclusion,
  type Fact,
  facts,
  group,
  heading,
  notes,
  paragraph,
  table,
} from '../../ui/blocks';
import type { Annotation } from '../../ui/github';
import { renderMarkdown } from '../../ui/markdown';
import { budgetCell, sliCell } from '../../ui/result-sentences';
import { caveatsOf, describeBad, resultTitle, UNKNOWN } from '../../ui/results';
import { shownAs, statusWord } from '../../ui/status';
import type { Views } from '../../ui/views';
import { VISIBLE_GAIN } from './diff';
import type { Diff, Difference, DiffResult, Effect } from './types';

/** An SLO that differs, with the groups whose budget moves most. */
interface Section extends Omit<DiffResult, 'group' | 'before' | 'after'> {
  readonly rows: readonly DiffResult[];
  readonly remarks: readonly string[];
}

const MOST_GROUPS = 5;
const LONGEST_LINE = 68;

/** GitHub refuses a comment of over 65,536 characters. */
const LONGEST_COMMENT = 60_000;

const EFFECTS = {
  looser: { text: 'looser', emoji: '🔓', colour: 'red' },
  unknown: { text: 'unproven', emoji: '❓', colour: 'yellow' },
  stricter: { text: 'stricter', emoji: '🔒', colour: 'green' },
  neutral: { text: 'neutral', emoji: '➖', colour: 'dim' },
} as const satisfies Record<Effect, unknown>;

/** Each SLO that is loosened gets an annotation of this `level`. */
export function diffViews(diff: Diff, level: Annotation['level'] = 'warning'): Views {
  return {
    blocks: (columns) => blocksOf(diff, columns),
    json: diff,
    annotations: () => annotationsOf(diff, level),
  };
}

function blocksOf(diff: Diff, columns?: number): Blocks {
  const sections = sectionsOf(diff).map(sectionBlocks);
  let length = 0;
  const shown = sections.filter(
    (section) => columns || (length += renderMarkdown(section).length) <= LONGEST_COMMENT,
  );
  const rest = sections.length - shown.length;
  const headline = headlineOf(diff);
  return [
    shown,
    rest > 0 && paragraph(`… and ${plural(rest, 'more SLO')}, which slo diff lists.`),
    conclusion(
      `SLO diff: ${headline.replace(/^N/, 'n')}`,
      columns !== undefined && bold(`${headline}.`),
      ...footnotesOf(diff),
    ),
  ];
}

function sectionBlocks(section: Section): Blocks {
  const { id, change, loosened, evidence, differences, rows, remarks } = section;
  const verdict = loosened && (evidence === 'none' ? ', may be loosened' : ', loosened');
  const title = [`${id}: `, coloured(loosened ? 'red' : 'dim', [change, verdict])];
  return group(
    'indented',
    heading(3, { text: title, emoji: loosened ? '⚠️' : undefined }),
    facts(differences.map(factOf)),
    table(figureColumns(rows), rows),
    notes(remarks),
  );
}

/** Two long texts are easier to compare one above the other. */
function factOf(difference: Difference): Fact {
  const { effect, aspect, before, after } = difference;
  const line = describeDifference(difference);
  if (line.length <= LONGEST_LINE || !before || !after) return [EFFECTS[effect], line];
  return [EFFECTS[effect], aspect, Object.entries({ was: before, now: after })];
}

function annotationsOf(diff: Diff, level: Annotation['level']): Annotation[] {
  return sectionsOf(diff)
    .filter(({ loosened }) => loosened)
    .map((section) => {
      const causes = section.differences
        .filter(({ effect }) => effect === 'looser' || effect === 'unknown')
        .map((difference) => `${describeDifference(difference)}.`);
      const message = [...causes, ...section.remarks].join(' ');
      return { level, title: `LOOSENED: ${section.id}`, message, location: section.location };
    });
}

/** The loosened come first. */
function sectionsOf({ results }: Diff): Section[] {
  const left = (result: GatedResult | null): number => (result && result.budget.remaining) ?? 1;
  const movement = ({ before, after }: DiffResult): number => Math.abs(left(after) - left(before));
  const hasFigures = ({ before, after }: DiffResult): boolean =>
    [before, after].some((result) => result && result.status !== 'error');
  return [...groupBy(results, ({ id }) => id).values()]
    .map((groups): Section => {
      const [first] = groups;
      const measured = groups.filter(hasFigures);
      const rows = measured.sort((a, b) => movement(b) - movement(a)).slice(0, MOST_GROUPS);
      const hidden = measured.length - rows.length;
      const remarks = [
        ...reasonsFor(first),
        ...(hidden > 0 ? [`The budget moves less in ${plural(hidden, 'more group')}.`] : []),
        ...unique(rows.flatMap(caveatsOn)),
      ];
      return { ...first, rows, remarks };
    })
    .sort((a, b) => Number(b.loosened) - Number(a.loosened));
}

function reasonsFor({ change, loosened, evidence, differences }: DiffResult): string[] {
  if (change === 'removed') return ['Its failures no longer shut any gate.'];
  const lead = 'The specs cannot show that this is no loosening';
  if (evidence === 'none') return [`${lead}, and there are no figures, so it counts as one.`];
  const degree = loosened
    ? ''
    : ` by under ${formatPercent(VISIBLE_GAIN)} of the budget, if at all`;
  if (evidence === 'figures') return [`${lead}. On this history it flatters the service${degree}.`];
  return differences.flatMap(({ example }) =>
    example ? `Failures such as ${example} now count less, or not at all.` : [],
  );
}

/** What a reader must know of either side's figures. */
function caveatsOn(pair: DiffResult): string[] {
  return (['before', 'after'] as const).flatMap((side) => {
    const result = pair[side];
    if (result === null) return [];
    const caveats = result.status === 'no_data' ? [result.reason] : caveatsOf(result);
    const partial = result.notes.some(({ code }) => code === 'partial_period');
    const all = [...caveats, ...(partial ? ['only a part of the period has data'] : [])];
    const text = all.join('; ').replace(/\.$/, '');
    return text ? `${side === 'before' ? 'Before' : 'After'}: ${text}.` : [];
  });
}

function describeDifference({ aspect, before, after }: Difference): string {
  if (before !== null && after !== null) return `${aspect}: ${before} → ${after}`;
  if (before === null && after === null) return aspect;
  return `${aspect} ${before === null ? 'added' : 'removed'}: ${before ?? after}`;
}

const GATE_WORDS = { passed: 'open', failed: 'shut', unknown: 'unknown' } as const;

function figureColumns(rows: readonly DiffResult[]): Column<DiffResult>[] {
  const figure = (heading: string, read: (result: GatedResult) => string): Column<DiffResult> => ({
    heading,
    cell: ({ change, before, after }): string => {
      const [was, now] = [before, after].map((result) => (result ? read(result) : UNKNOWN));
      if (change !== 'changed') return (change === 'added' ? now : was) ?? UNKNOWN;
      return was === now ? `${now}` : `${was} → ${now}`;
    },
  });
  // A target decides how many decimals an SLI gets, and both sides need the same.
  const [target = 0] = rows
    .flatMap(({ before, after }) => [before?.target ?? 0, after?.target ?? 0])
    .sort((a, b) => formatTarget(b).length - formatTarget(a).length);
  const hasGroups = rows.some(({ group }) => Object.keys(group).length > 0);
  const labels: Column<DiffResult> = {
    heading: 'Group',
    cell: (row) => describeLabels(row.group) || 'all',
    shrinksTo: 12,
  };
  return [
    ...(hasGroups ? [labels] : []),
    figure('Status', (result) => statusWord(shownAs(result))),
    { ...figure('SLI', (result) => sliCell({ ...result, target })), expendable: 1 },
    { ...figure('Bad events', describeBad), expendable: 2 },
    figure('Budget left', budgetCell),
    figure('Gate', ({ outcome }) => GATE_WORDS[outcome]),
  ];
}

/** `1 SLO loosened; 2 changed, 1 added, 12 unchanged`. */
function headlineOf({ results, unchanged }: Diff): string {
  const count = (test: (result: DiffResult) => boolean): number =>
    unique(results.filter(test).map(({ id }) => id)).length;
  if (results.length === 0) return `No change to ${plural(unchanged, 'SLO')}`;
  const tally = ['changed', 'added', 'removed', 'unchanged'].flatMap((word) => {
    const number = word === 'unchanged' ? unchanged : count(({ change }) => change === word);
    return number > 0 ? `${number} ${word}` : [];
  });
  const loosened = count((result) => result.loosened);
  return `${loosened > 0 ? plural(loosened, 'SLO') : 'Nothing'} loosened; ${tally.join(', ')}`;
}

/** When the figures are from, and each cause of missing ones once. */
function footnotesOf({ evaluatedAt, results }: Diff): string[] {
  const judged = results.flatMap(({ before, after }) => [before ?? [], after ?? []].flat());
  const failed = judged.filter(({ status }) => status === 'error');
  const causes = [...groupBy(failed, ({ reason }) => reason)].map(([reason, same]) => {
    return `No figures for ${listOf(unique(same.map(resultTitle)), 3)}: ${reason}`;
  });
  if (evaluatedAt === null || failed.length === judged.length) return causes;
  const time = formatZonedInstant(secondsOf(evaluatedAt), judged[0]?.period.timezone);
  return [...causes, `Both sides are judged on the same history, as of ${time}.`];
}
