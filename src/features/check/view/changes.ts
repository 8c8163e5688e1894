import type { GatedReport, GatedResult } from '../../../core/model/result';
import { printable } from '../../../core/model/text';
import { withoutLogCommands } from '../../../ui/escape';
import { countResults, outcomeWord, problemOf } from '../../../ui/result-sentences';
import { caveatSuffix, resultKey, resultTitle, worstFirst } from '../../../ui/results';
import { statusWord } from '../../../ui/status';
import { digestOf, isNews } from './digest';

/** A line for each result whose standing differs. The first report gets a line for each row. */
export function describeChanges(
  report: GatedReport,
  previous?: GatedReport,
  quiet = false,
): string[] {
  if (quiet && previous === undefined && !report.results.some(isNews)) return [];
  const lines = previous ? differences(report, previous) : opening(report);
  return lines.map((line) => withoutLogCommands(printable(line)));
}

function opening(report: GatedReport): string[] {
  const results = digestOf(report).rows.flatMap((row) => (row.kind === 'result' ? row.result : []));
  const lines = results.map((result) => lineOn(result, statusWord(result.status)));
  return [...lines, `${outcomeWord(report)}: ${countResults(report)}`];
}

function differences(report: GatedReport, previous: GatedReport): string[] {
  const before = new Map(previous.results.map((result) => [resultKey(result), result]));
  const lines = worstFirst(report.results).flatMap((result) => {
    const was = before.get(resultKey(result));
    before.delete(resultKey(result));
    if (was && standingOf(was) === standingOf(result)) return [];
    const [from, to] = [was ? statusWord(was.status) : 'new', statusWord(result.status)];
    return lineOn(result, from === to ? `still ${to}` : `${from} → ${to}`);
  });
  const gone = [...before.values()].map((was) => {
    return `${resultTitle(was)}: ${statusWord(was.status)} → gone`;
  });
  return [...lines, ...gone];
}

function standingOf({ status, severity, outcome }: GatedResult): string {
  return `${status} ${severity} ${outcome}`;
}

function lineOn(result: GatedResult, change: string): string {
  return `${resultTitle(result)}: ${change}. ${problemOf(result) ?? result.reason}${caveatSuffix(result)}`;
}
