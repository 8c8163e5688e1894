import { stringify } from 'yaml';
import { formatDuration } from '../../../../src/core/model/duration';
import type { Term } from '../../../../src/core/model/indicator';
import type { Slo } from '../../../../src/core/model/slo';
import { formatSelector } from '../../../../src/core/promql/selector';
import type { SpecDefaults } from '../../../../src/core/spec/defaults';
import { parseSpecs } from '../../../../src/core/spec/parse';

type File = string | object;

/** Reads each value as a file of its own, named by its position. */
export function read(files: File | File[], defaults?: SpecDefaults) {
  const named = [files].flat().map((file, i) => ({
    name: `${i}.yaml`,
    content: typeof file === 'string' ? file : stringify(file),
  }));
  const { slos, diagnostics } = parseSpecs(named, defaults);
  const problems = diagnostics.map(({ level, message, fix }) => `${level}: ${message}. ${fix}`);
  return { slos, diagnostics, problems };
}

/** The one SLO of files that have no problem. */
export function only(files: File | File[], defaults?: SpecDefaults): Slo {
  const { slos, problems } = read(files, defaults);
  expect(problems).toEqual([]);
  expect(slos).toHaveLength(1);
  return slos[0];
}

export function expectProblem(files: File | File[], ...parts: string[]) {
  const { problems } = read(files);
  expect(problems).toHaveLength(1);
  for (const part of parts) expect(problems[0]).toContain(part);
}

function spelled(term: Term) {
  const text = term.kind === 'counter' ? formatSelector(term.selector) : `query ${term.query}`;
  return term.weight === 1 ? text : `${term.weight} ${text}`;
}

export function countsOf({ indicator }: Slo) {
  const events = indicator.kind === 'sliced_events' ? indicator.events : indicator;
  if (events.kind !== 'events') throw new Error(`expected events, not ${JSON.stringify(events)}`);
  return { bad: events.bad.map(spelled), total: events.total.map(spelled) };
}

/** `critical 1h/5m > 14.4 for 2m` */
export function alertsOf({ alerts }: Slo) {
  return alerts.map((rule) => {
    if (rule.kind !== 'burn_rate') return rule.kind;
    const windows = [rule.window, rule.shortWindow ?? []].flat().map(formatDuration).join('/');
    const hold = rule.holdFor ? ` for ${formatDuration(rule.holdFor)}` : '';
    return `${rule.severity} ${windows} ${rule.strict ? '>' : '>='} ${rule.threshold}${hold}`;
  });
}

export const OUR_ALERTS = [
  'critical 1h/5m >= 14.4',
  'critical 6h/30m >= 6',
  'warning 1d/2h >= 3',
  'warning 3d/6h >= 1',
];
