import type { PeriodReport } from '../model/period-report';
import { describeScore } from '../output/report/words';
import { type Delivery, postJson } from './endpoint';
import { headlineOf, type News } from './news';

/** The JSON of `slo check`, with what changed. */
export function checkToWebhook(news: News): Delivery {
  const { evaluatedAt, changes, standings } = news;
  const results = standings.map(({ result }) => result);
  return toWebhook('check', headlineOf(news), { evaluatedAt, changes, results });
}

/** The JSON of `slo report`. */
export function reportToWebhook(report: PeriodReport): Delivery {
  return toWebhook('report', describeScore(report.score), report);
}

function toWebhook(kind: string, summary: string, content: object): Delivery {
  return async (endpoint) => {
    await endpoint(postJson({ schemaVersion: 1, kind, summary, ...content }));
    return summary;
  };
}
