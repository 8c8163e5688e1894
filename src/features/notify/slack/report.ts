import { formatTarget } from '../../../core/model/numbers';
import { caveatsOf, resultName } from '../../../ui/results';
import {
  changeText,
  describeExceptions,
  describeScore,
  incidentCost,
  incidentStart,
  partialFigures,
  verdictEmoji,
} from '../../report';
import type { PeriodReport, PeriodResult } from '../../report/types';
import { type Subject, subjectsOf } from '../servers';
import type { Item, Message } from './message';

export function reportMessage({ title, score, results, evaluatedAt }: PeriodReport): Message {
  const headline = `SLO report, ${title}: ${describeScore(score)}`;
  return { headline, items: subjectsOf(results).map(itemOf), evaluatedAt };
}

function itemOf(result: Subject<PeriodResult>): Item {
  const [worst] = result.incidents;
  const gaps = partialFigures(result).includes('change') ? ' (on partial data)' : '';
  const figures = [
    !result.standsFor && `target ${formatTarget(result.target)}`,
    result.change && !result.ownBudget && `against the period before: ${changeText(result)}${gaps}`,
    worst &&
      `worst incident: ${incidentStart(worst, result)}, ${incidentCost(worst)} of the budget`,
    ...caveatsOf(result),
    ...describeExceptions(result),
  ];
  return {
    title: `${verdictEmoji(result)}  ${resultName(result)}`,
    sentence: result.reason,
    paging: { owner: result.owner, url: result.url },
    figures: figures.filter(Boolean).join('  ·  '),
  };
}
