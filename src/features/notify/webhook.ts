import { describeScore } from '../report';
import type { PeriodReport } from '../report/types';
import { type CheckUpdate, headlineOf } from './changes';
import { type Delivery, postJson } from './endpoint';

/** The JSON of `slo check`, with what changed. */
export function checkToWebhook(update: CheckUpdate): Delivery {
  const { evaluatedAt, changes, routed } = update;
  const results = routed.map(({ result }) => result);
  return toWebhook('check', headlineOf(update), { evaluatedAt, changes, results });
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
