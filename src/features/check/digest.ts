/** The part of a report that a person needs: the worst rows, and each sentence only once. */
import { groupBy, unique } from '../../core/model/collections';
import { describeCovered } from '../../core/model/duration';
import { type GatedReport, type GatedResult, ongoingOutagesOf } from '../../core/model/result';
import { listOf, plural } from '../../core/model/text';
import { coveredSeconds, detailsOf, problemOf } from '../../ui/result-sentences';
import { countStatuses, resultTitle, worstFirst } from '../../ui/results';

export type Row =
  | { readonly kind: 'result'; readonly result: GatedResult; readonly inGroup: boolean }
  /** Stands above the groups of one SLO. */
  | { readonly kind: 'heading'; readonly text: string }
  /** Stands for results that are left out. */
  | { readonly kind: 'rest'; readonly text: string };

/** One sentence that holds for each of some results. Neither text is escaped. */
interface Remark {
  readonly subject: string;
  readonly text: string;
  readonly worst: GatedResult;
}

interface Digest {
  readonly rows: readonly Row[];
  /** Why a result is not ok, or fails the gate. */
  readonly problems: readonly Remark[];
  readonly details: readonly Remark[];
}

const MOST_GROUPS = 10;
const MANY = 3;
const FEWEST_GROUPS = 3;
const MOST_WITH_ONE_FAULT = 5;

export function digestOf(report: GatedReport, showAll = false): Digest {
  const ordered = worstFirst(report.results);
  const slos = [...groupBy(ordered, ({ id }) => id).values()];
  const shown = slos.map((groups) => (showAll ? groups : worstGroups(groups)));
  const rows = slos.flatMap((groups, i) => rowsOf(groups, shown[i] ?? []));
  const told = worstFirst(shown.flat());
  const bySlo = groupBy(told, ({ id }) => id);
  return {
    rows: showAll ? rows : withoutRepeatedErrors(rows),
    problems: [...groupBy(told, problemKey).values()].flatMap((results) =>
      remarks(results, (result) => [problemOf(result) ?? []].flat(), bySlo),
    ),
    details: remarks(told, withSharedCoverage(told), bySlo),
  };
}

/** Not ok, and not missing data that the gate was told to forgive; or ok, but without samples now. */
export function isNews(result: GatedResult): boolean {
  const { status, severity, outcome, waived, notes } = result;
  const isLate = notes.some(({ code }) => code === 'late_data');
  if (status === 'ok' && (isLate || ongoingOutagesOf(result).length > 0)) return true;
  const isAlarming = severity !== 'none' || status === 'exhausted' || status === 'warning';
  return isAlarming || outcome !== 'passed' || waived;
}

/** Errors and missing data often have one cause, so they are grouped across SLOs; a burn is not. */
function problemKey({ id, status }: GatedResult): string {
  return status === 'error' || status === 'no_data' ? status : `${status} ${id}`;
}

/** On a new server every SLO is short of history, each by a little more or less. That is one fact. */
function withSharedCoverage(results: readonly GatedResult[]): (result: GatedResult) => string[] {
  const noteOf = ({ notes }: GatedResult): string | undefined =>
    notes.find(({ code }) => code === 'partial_period')?.message;
  const partial = results.filter(noteOf);
  if (partial.length < MANY || unique(partial.map(noteOf)).length < 2) return detailsOf;
  const covered = partial.map(coveredSeconds);
  const range = unique([Math.min(...covered), Math.max(...covered)].map(describeCovered));
  const shared = `Data covers ${range.join(' to ')} of the period.`;
  return (result) => detailsOf(result).map((text) => (text === noteOf(result) ? shared : text));
}

function isTrouble({ status, outcome, waived }: GatedResult): boolean {
  return status !== 'ok' || outcome !== 'passed' || waived;
}

/** The worst of each kind of trouble is always among them, however many errors come first. */
function worstGroups(groups: readonly GatedResult[]): readonly GatedResult[] {
  if (groups.length <= MOST_GROUPS) return groups;
  const troubled = groups.filter(isTrouble);
  const count = Math.max(FEWEST_GROUPS, Math.min(MOST_GROUPS, troubled.length));
  const kinds = groupBy(troubled, ({ status, outcome }) => `${status} ${outcome}`);
  const firsts = new Set([...kinds.values()].map(([first]) => first));
  return groups.filter((result, i) => i < count || firsts.has(result));
}

function rowsOf(groups: readonly GatedResult[], shown: readonly GatedResult[]): Row[] {
  const [first] = groups;
  const inGroup = groups.some(({ group }) => Object.keys(group).length > 0);
  const rows = shown.map((result): Row => ({ kind: 'result', result, inGroup }));
  if (first === undefined || !inGroup) return rows;

  rows.unshift({ kind: 'heading', text: `${first.id} (${plural(groups.length, 'group')})` });
  if (shown.length === groups.length) return rows;
  const hidden = groups.filter((result) => !shown.includes(result));
  const text = `  … ${plural(hidden.length, 'more group')}: ${countStatuses(hidden)}`;
  return [...rows, { kind: 'rest', text }];
}

/** A dead server is one problem, however many SLOs it takes with it. */
function withoutRepeatedErrors(rows: readonly Row[]): Row[] {
  const faultOf = (row: Row): string | undefined =>
    row.kind === 'result' && !row.inGroup && row.result.status === 'error'
      ? row.result.reason
      : undefined;
  const byFault = groupBy(rows, faultOf);
  return rows.flatMap((row) => {
    const alike = faultOf(row) === undefined ? [] : (byFault.get(faultOf(row)) ?? []);
    if (alike.length <= MOST_WITH_ONE_FAULT) return row;
    if (row !== alike[0]) return [];
    const text = `… ${plural(alike.length - 1, 'more SLO')} with the same error`;
    return [row, { kind: 'rest', text }];
  });
}

function remarks(
  results: readonly GatedResult[],
  textsOf: (result: GatedResult) => readonly string[],
  bySlo: ReadonlyMap<string, readonly GatedResult[]>,
): Remark[] {
  const said = results.flatMap((result) => textsOf(result).map((text) => ({ result, text })));
  return [...groupBy(said, ({ text }) => text)].flatMap(([text, sayings]) => {
    const about = sayings.map(({ result }) => result);
    const ofSlo = groupBy(about, ({ id }) => id);
    // What holds for several groups, and for all that are shown, is said of the SLO itself.
    const titles = about.map((result) => {
      const count = ofSlo.get(result.id)?.length ?? 0;
      const isOfAll = count > 1 && count === bySlo.get(result.id)?.length;
      return isOfAll ? result.id : resultTitle(result);
    });
    return about[0] ? { subject: listOf(unique(titles), 3), text, worst: about[0] } : [];
  });
}
