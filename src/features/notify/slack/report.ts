import { formatTarget } from '../../../core/model/numbers';
import { failedServerOf } from '../../../core/model/server-failure';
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
import { failedServers } from '../changes';
import type { Item, Message } from './message';

export function reportMessage({ title, score, results, evaluatedAt }: PeriodReport): Message {
  return {
    headline: `SLO report, ${title}: ${describeScore(score)}`,
    items: [
      ...failedServers(results).map(({ name, reason }) => ({
        title: name,
        sentence: reason,
        figures: '',
      })),
      ...results.filter((result) => failedServerOf(result) === undefined).map(itemOf),
    ],
    footer: `Evaluated at ${evaluatedAt}.`,
  };
}

function itemOf(result: PeriodResult): Item {
  const [worst] = result.incidents;
  const gaps = partialFigures(result).includes('change') ? ' (on partial data)' : '';
  const figures = [
    `target ${formatTarget(result.target)}`,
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
