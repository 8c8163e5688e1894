/** Prometheus's text format, as the textfile collector and the Pushgateway read it. */
import { uniqueBy } from '../core/model/collections';
import { exportedName, type Labels } from '../core/model/labels';
import type { Result } from '../core/model/result';
import { printable } from '../core/model/text';
import { isEstimate, outageSeconds } from './results';

export interface Sample {
  readonly labels: Labels;
  /** An unknown figure is left out. */
  readonly value: number | null;
}

/** A gauge or, when its name ends in `_total`, a counter. */
export interface Family {
  readonly name: string;
  readonly help: string;
  readonly samples: readonly Sample[];
}

/** A scrape or a push would overwrite the first two; the others belong to histograms and summaries. */
const TAKEN_BY_PROMETHEUS = ['job', 'instance', 'le', 'quantile'];

export function renderFamilies(families: readonly Family[]): string {
  return families
    .flatMap(({ name, help, samples }) => {
      const known = samples.filter(({ value }) => Number.isFinite(value));
      const written = known.map(({ labels, value }) => [name + braces(labels), value] as const);
      // One repeated series would make a reader discard the whole text.
      const lines = uniqueBy(written, ([series]) => series).map((line) => line.join(' '));
      const type = name.endsWith('_total') ? 'counter' : 'gauge';
      return lines.length > 0 ? [`# HELP ${name} ${help}`, `# TYPE ${name} ${type}`, ...lines] : [];
    })
    .map((line) => `${line}\n`)
    .join('');
}

export interface Gauge<R> {
  readonly help: string;
  /** One value, or several with labels that tell them apart. */
  readonly read: (result: R) => number | null | Sample[];
}

/** Each gauge of each result, with the label `slo` and the group's labels, none of them `reserved`. */
export function gaugesOf<R extends Pick<Result, 'id' | 'group'>>(
  gauges: Readonly<Record<string, Gauge<R>>>,
  results: readonly R[],
  reserved: readonly string[],
): Family[] {
  const owns = results.map(({ id, group }) => ({
    slo: id,
    ...exportedLabels(group, ['slo', ...reserved]),
  }));
  return Object.entries(gauges).map(([name, { help, read }]) => {
    const samples = results.flatMap((result, i) => {
      const found = read(result);
      const all = Array.isArray(found) ? found : [{ labels: {}, value: found }];
      return all.map(({ labels, value }) => ({ labels: { ...owns[i], ...labels }, value }));
    });
    return { name, help, samples };
  });
}

/** A user's labels under classic names. One that is `reserved` gets the prefix `exported_`. */
export function exportedLabels(labels: Labels, reserved: readonly string[]): Labels {
  const taken = [...TAKEN_BY_PROMETHEUS, ...reserved];
  const entries = Object.entries(labels).map(([name, value]) => {
    const snakeCase = name.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
    const classic = exportedName(snakeCase, taken);
    taken.push(classic);
    return [classic, value] as const;
  });
  return Object.fromEntries(entries);
}

function braces(labels: Labels): string {
  const pairs = Object.entries(labels).flatMap(([name, value]) =>
    value === '' ? [] : `${name}="${escapeValue(value)}"`,
  );
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

function escapeValue(value: string): string {
  if (/^[\w ./-]*$/.test(value)) return value;
  const lines = value.split('\n').map((line) => printable(line).replace(/[\\"]/g, '\\$&'));
  return lines.join('\\n');
}

type SharedName = 'target' | 'sli' | 'coverage' | 'charged' | 'outage' | 'estimated';
type Measured = Pick<Result, 'target' | 'sli' | 'unit' | 'charged' | 'period'>;

/** The gauges that a check and a report both have, each under its own names. */
export const SHARED: Readonly<Record<SharedName, Gauge<Measured>>> = {
  target: { help: 'The objective.', read: ({ target }) => target },
  sli: { help: 'The share of good events in the period.', read: ({ sli }) => sli },
  coverage: { help: 'The share of the period with data.', read: ({ period }) => period.coverage },
  charged: {
    help: 'The bad events that were charged for outages, and not counted. Absent when there are none.',
    read: ({ charged }) => charged || null,
  },
  outage: {
    help: 'Time in the period in which the service was down. Absent when there is none.',
    read: ({ period }) => outageSeconds(period) || null,
  },
  estimated: {
    help: '1 when the figures are estimates. Absent when events were counted.',
    read: (result) => (isEstimate(result) ? 1 : null),
  },
};
