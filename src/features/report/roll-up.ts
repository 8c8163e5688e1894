import { groupBy, sum, unique } from '../../core/model/collections';
import { labelValue } from '../../core/model/labels';
import { denoise } from '../../core/model/numbers';
import { outagesOf } from '../../core/model/result';
import {
  ownRemaining,
  type PeriodReport,
  type PeriodResult,
  type RollUp,
  type RollUpRow,
  type Score,
  VERDICTS,
} from './types';

/**
 * Results as one document: in order, scored, and rolled up by each of the labels. It has the title
 * of their period or, if they name theirs differently, `commonTitle`.
 */
export function compileReport(
  unordered: readonly PeriodResult[],
  labels: readonly string[],
  evaluatedAt: string,
  commonTitle = 'Current budget periods',
): PeriodReport {
  const results = unordered.toSorted(worstFirst);
  const [title = '', ...others] = unique(results.map(({ period }) => period.title));
  return {
    schemaVersion: 1,
    evaluatedAt,
    title: others.length > 0 ? commonTitle : title,
    score: scoreOf(results),
    rollUps: labels.map((label) => rollUp(results, label)),
    results,
  };
}

/** The same report, of only some of its results. */
export function narrowed(
  { results, rollUps, evaluatedAt, title }: PeriodReport,
  keeps: (result: PeriodResult) => boolean,
): PeriodReport {
  return compileReport(
    results.filter(keeps),
    rollUps.map(({ label }) => label),
    evaluatedAt,
    title,
  );
}

function worstFirst(a: PeriodResult, b: PeriodResult): number {
  return (
    VERDICTS.indexOf(a.verdict) - VERDICTS.indexOf(b.verdict) ||
    (a.budget.remaining ?? 1) - (b.budget.remaining ?? 1)
  );
}

function scoreOf(results: readonly PeriodResult[]): Score {
  const met = results.filter(({ verdict }) => verdict === 'met');
  const missed = results.filter(({ verdict }) => verdict === 'missed').length;
  const metWithOutage = met.filter(({ period }) => outagesOf(period).length > 0).length;
  const metWithMaintenance = met.filter(({ leftOut }) => leftOut?.includes('maintenance')).length;
  return {
    met: met.length,
    missed,
    unknown: results.length - met.length - missed,
    ...(metWithOutage > 0 && { metWithOutage }),
    ...(metWithMaintenance > 0 && { metWithMaintenance }),
  };
}

/** The rows come in the order of their worst results. */
function rollUp(results: readonly PeriodResult[], label: string): RollUp {
  const byValue = groupBy(results, ({ group, labels }) =>
    labelValue({ ...labels, ...group }, label),
  );
  return { label, rows: [...byValue].map(([value, members]) => rowOf(value || null, members)) };
}

function rowOf(value: string | null, results: readonly PeriodResult[]): RollUpRow {
  return {
    value,
    ...scoreOf(results),
    ...budgetsLeft(results, ({ budget }) => budget.remaining),
    ...(results.some(({ ownBudget }) => ownBudget) && {
      ownBudget: budgetsLeft(results, ownRemaining),
    }),
  };
}

function budgetsLeft(
  results: readonly PeriodResult[],
  remainingOf: (result: PeriodResult) => number | null,
): Pick<RollUpRow, 'meanRemaining' | 'worst'> {
  const known = results
    .filter(({ verdict }) => verdict === 'met' || verdict === 'missed')
    .flatMap((result) => {
      const [{ id, name, group }, remaining] = [result, remainingOf(result)];
      return remaining === null ? [] : { id, name, group, remaining };
    })
    .sort((a, b) => a.remaining - b.remaining);
  const [worst = null] = known;
  const mean = sum(known.map(({ remaining }) => remaining)) / known.length;
  return { meanRemaining: worst ? denoise(mean) : null, worst };
}
