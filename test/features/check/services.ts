import type { Labels } from '../../../src/core/model/labels';
import { DAY } from '../../../src/core/model/time';
import { AT, counter } from '../../support';

/** Events at the scrape at a time. There is one scrape a minute. */
type Rate = number | ((time: number) => number);

export const ago = (seconds: number) => AT - seconds;
export const between =
  (start: number, end: number, inside: number, outside = 0) =>
  (time: number) =>
    time > start && time <= end ? inside : outside;
export const lately = (length: number, inside: number, before = 0) =>
  between(ago(length), Infinity, inside, before);

/** Eight days of a web service. With null, that series does not exist. */
export function service(
  job: string,
  good: Rate | null,
  bad: Rate | null,
  { labels, ...schedule }: { labels?: Labels; from?: number; to?: number } = {},
) {
  return Object.entries({ 200: good, 503: bad }).flatMap(([status_code, events]) => {
    const all = { job, instance: 'one', status_code, ...labels };
    return events === null
      ? []
      : counter('hits_total', all, { from: ago(8 * DAY), events, ...schedule });
  });
}

/** 99% over seven days, which makes the usual thresholds 3.36, 1.4, 1 and 1. JSON is YAML too. */
export function specFor(job: string, keys: object = {}) {
  const sli = {
    name: job,
    source: { metric: `hits_total{job="${job}"}` },
    success_definition: { http_status: { error: ['5xx'] } },
    target: { success_rate: '99%', budget_period: '7 days rolling' },
    ...keys,
  };
  return `${JSON.stringify({ sli })}\n`;
}
