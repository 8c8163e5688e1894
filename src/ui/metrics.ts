/** Prometheus's text format, as the textfile collector and the Pushgateway read it. */
import { uniqueBy } from '../core/model/collections';
import { exportedName, type Labels } from '../core/model/labels';
import { printable } from '../core/model/text';
import { isEstimate, outageSeconds, type Qualified } from './results';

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

export interface Gauge<Result> {
  readonly help: string;
  /** One value, or several with labels that tell them apart. */
  readonly read: (result: Result) => number | null | Sample[];
}

/** Each gauge of each result, with the label `slo` and the group's labels, none of them `reserved`. */
export function gaugesOf<Result extends { readonly id: string; readonly group: Labels }>(
  gauges: Readonly<Record<string, Gauge<Result>>>,
  results: readonly Result[],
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

export const CHARGED = {
  help: 'The bad events that were charged for outages, and not counted. Absent when there are none.',
  read: ({ charged }: { readonly charged?: number }): number | null => charged || null,
};

export const OUTAGE = {
  help: 'Time in the period in which the service was down. Absent when there is none.',
  read: ({ period }: Qualified): number | null => outageSeconds(period) || null,
};

export const ESTIMATED = {
  help: '1 when the figures are estimates. Absent when events were counted.',
  read: (result: Qualified): number | null => (isEstimate(result) ? 1 : null),
};
