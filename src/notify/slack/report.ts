import { formatPercent, formatTarget } from '../../model/numbers';
import type { PeriodReport, PeriodResult } from '../../model/period-report';
import {
  changeText,
  describeScore,
  incidentStart,
  partialFigures,
  verdictEmoji,
} from '../../output/report/words';
import { caveatsOf, resultName } from '../../output/results';
import type { Item, Message } from './message';

export function reportMessage({ title, score, results, evaluatedAt }: PeriodReport): Message {
  return {
    headline: `SLO report, ${title}: ${describeScore(score)}`,
    items: results.map(itemOf),
    footer: `Evaluated at ${evaluatedAt}.`,
  };
}

function itemOf(result: PeriodResult): Item {
  const [worst] = result.incidents;
  const gaps = partialFigures(result).includes('change') ? ' (on partial data)' : '';
  const figures = [
    `target ${formatTarget(result.target)}`,
    result.change && `against the period before: ${changeText(result)}${gaps}`,
    worst &&
      `worst incident: ${incidentStart(worst, result)}, ${formatPercent(worst.spent)} of the budget`,
    ...caveatsOf(result),
  ];
  return {
    title: `${verdictEmoji(result)}  ${resultName(result)}`,
    sentence: result.reason,
    figures: figures.filter(Boolean).join('  ·  '),
  };
}
