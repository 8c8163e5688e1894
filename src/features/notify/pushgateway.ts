import type { Labels } from '../../core/model/labels';
import { plural } from '../../core/model/text';
import type { Delivery } from './http';

/** Replaces one group whole, so that an SLO which was removed leaves no series behind. */
export function toPushgateway(metrics: string, job: string, grouping: Labels): Delivery {
  const path = `/metrics${Object.entries({ job, ...grouping })
    .map(segmentOf)
    .join('')}`;
  const samples = metrics.split('\n').filter((line) => line !== '' && !line.startsWith('#'));
  return async (endpoint) => {
    await endpoint({ method: 'PUT', path, body: withoutClashes(metrics, grouping) });
    return plural(samples.length, 'sample');
  };
}

/** A grouping label would overwrite a sample's own, and the push is refused if two then collide. */
function withoutClashes(metrics: string, grouping: Labels): string {
  return metrics.replace(/(\w+)=("(?:\\.|[^"\\])*")/g, (pair, name: string, value: string) => {
    if (!Object.hasOwn(grouping, name) || JSON.stringify(grouping[name]) === value) return pair;
    let free = `exported_${name}`;
    while (metrics.includes(`${free}="`) || free in grouping) free = `exported_${free}`;
    return `${free}=${value}`;
  });
}

/** Percent-encoding cannot carry a slash or an empty value here. */
function segmentOf([name, value]: [string, string]): string {
  if (/^\w[\w.-]*$/.test(value)) return `/${name}/${value}`;
  return `/${name}@base64/${Buffer.from(value).toString('base64url') || '='}`;
}
