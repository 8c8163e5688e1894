import { describeDuration, formatDuration } from '../../core/model/duration';
import { type Selector, WINDOW } from '../../core/model/indicator';
import { denoise, formatTarget } from '../../core/model/numbers';
import { listOf, printable } from '../../core/model/text';
import { byClause, formatSelector, narrowed } from '../../core/promql/selector';
import { conventionOf } from './conventions';
import type { StatusCounter } from './counters';
import type { LastSuccess, Probe } from './gauges';
import type { LatencyHistogram } from './histograms';
import { PUSH_TIME, type PushedCounts } from './pushgateway';
import type { ServiceSeries } from './service-series';
import type { Service } from './services';

export type Aspect = 'availability' | 'latency' | 'uptime' | 'freshness';

/** A target, and a sentence on where it comes from. */
export interface Proposal {
  readonly target: number;
  readonly basis: string;
}

/** The series behind each aspect that the service has. */
export function aspectsOf({
  counter,
  histogram,
  probe,
  lastSuccess,
}: Service): [Aspect, Selector][] {
  const all = { availability: counter, latency: histogram, uptime: probe, freshness: lastSuccess };
  return Object.entries(all).flatMap(([aspect, own]): [Aspect, Selector][] =>
    own ? [[aspect as Aspect, own.selector]] : [],
  );
}

export function idOf(service: Service, aspect: Aspect): string {
  return `${service.slug}-${aspect}`;
}

/** The text of a service's spec file: one commented document for each of its aspects. */
export function draftSpecs(
  service: Service,
  proposalFor: (aspect: Aspect) => Proposal,
  datasource?: string,
): string {
  const { name, counter, histogram, probe, lastSuccess } = service;
  const document = (aspect: Aspect, purpose: string, body: readonly string[]): string => {
    const { target, basis } = proposalFor(aspect);
    const keys = [
      `id: ${idOf(service, aspect)}`,
      `name: ${scalar(`${printable(name)} ${aspect}`)}`,
      `labels: { service: ${scalar(name)} }`,
      ...(datasource === undefined ? [] : [`datasource: ${scalar(datasource)}`]),
      '',
      ...body,
      '',
      ...block('target', [
        ...comment(basis),
        `success_rate: ${formatTarget(target)}`,
        'budget_period: 30 days rolling',
      ]),
      '',
      ...POLICY,
    ];
    return `${[...comment(purpose), ...block('sli', keys)].join('\n')}\n`;
  };
  const documents = [
    counter && document('availability', ON_AVAILABILITY, availability(counter, service)),
    histogram && document('latency', ON_LATENCY, latency(histogram, service)),
    probe && document('uptime', ON_UPTIME, uptime(probe)),
    lastSuccess && document('freshness', ON_FRESHNESS, freshness(lastSuccess)),
  ];
  return documents.filter(Boolean).join('---\n');
}

/**
 * A spec's keys win over the config's policies, so the gate's defaults are only shown. It sets no
 * `min_coverage`, which would keep the gate shut until a new server has history.
 */
export const POLICY = block('policy', [
  ...comment(
    '`slo check` fails on a critical alert or a spent budget, and warns before that. ' +
      'A key that is set here wins over the policies in slo.config.yaml.',
  ),
  '# fail_on: critical',
  '# min_budget: 0%',
  'warn_budget: 20%',
]);

const ON_AVAILABILITY =
  'The share of events that end without a fault of the service. The usual burn-rate alerts ' +
  'apply: `slo explain` shows them, and `slo backtest` when they would have fired.';
const ON_LATENCY = 'The share of requests that end in time.';
const ON_UPTIME = 'The share of minutes in which the probe succeeds, for each target.';
const ON_FRESHNESS = 'The share of minutes in which the last success is recent enough.';

const SLICE_ALERTS = block('alerting', [
  ...comment('The usual rules could page for one bad minute. This one pages for 5 in 10.'),
  'burn_rate_alerts: none',
  'rate_based: { window: 10m, error_rate_threshold: 50% }',
  'minimum_request_count: 5',
]);

const ON_COUNTS: Record<PushedCounts, string> = {
  per_push: "On a Pushgateway. The values rise and fall, so each push holds one run's own counts.",
  cumulative: 'On a Pushgateway. The values grow from push to push, so they are running totals.',
  unknown:
    "On a Pushgateway. A guess, since the values have hardly changed yet: each push holds one run's " +
    'own counts. If the job pushes running totals, write cumulative.',
};

function countsLines(counts?: PushedCounts): string[] {
  if (counts === undefined) return [];
  return [...comment(ON_COUNTS[counts]), `counts: ${counts === 'unknown' ? 'per_push' : counts}`];
}

function availability(counter: StatusCounter, { alternatives, pushedCounts }: Service): string[] {
  const { classification } = counter;
  if (counter.isNative) return nativeAvailability(counter);
  const source = [
    ...(alternatives.length > 0
      ? comment(`Other counters of this service: ${listOf(alternatives, 5)}.`)
      : []),
    ...metricLines(counter, counter.selector.metric),
    ...countsLines(pushedCounts),
    `labels: { ${classification.kind === 'http' ? 'http_status' : 'outcome'}: ${scalar(classification.label)} }`,
  ];
  const onExcluded = comment("The caller's doing. These count neither way.");
  if (classification.kind === 'http') {
    const statuses = ['success: [2xx, 3xx]', 'error: [5xx]', ...onExcluded, 'excluded: [4xx]'];
    const definition = block('success_definition', block('http_status', statuses));
    return [...block('source', source), '', ...definition];
  }
  const { success, error, excluded } = classification.outcomes;
  const unclassified =
    classification.unclassified.length > 0
      ? ` Place ${listOf(classification.unclassified, 10)}.`
      : '';
  const lists = [
    `success: ${list(success)}`,
    ...(error.length > 0 ? [`error: ${list(error)}`] : []),
    ...(excluded.length > 0 ? [`excluded: ${list(excluded)}`] : []),
  ];
  return block('source', [
    ...source,
    ...comment(
      `Excluded values count neither way, and a value in no list is an error.${unclassified}`,
    ),
    ...block('outcomes', lists),
  ]);
}

function nativeAvailability({ selector, classification: { label } }: StatusCounter): string[] {
  const count = (op: '=~' | '!~', value: string): string => {
    const series = formatSelector(narrowed(selector, { label, op, value }));
    return scalar(`sum(histogram_count(increase(${series}[${WINDOW}])))`);
  };
  return block('source', [
    ...comment('Estimated from a native histogram. A 4xx counts neither way.'),
    `bad: ${count('=~', '5..')}`,
    `total: ${count('!~', '4..')}`,
  ]);
}

function uptime({ selector, targetLabel }: Probe): string[] {
  const query = `min${byClause([targetLabel])}(${formatSelector(selector)})`;
  const slices = [`query: ${scalar(query)}`, 'every: 1m', "good_when: '== 1'"];
  return [...block('success_definition', block('time_slices', slices)), '', ...SLICE_ALERTS];
}

function freshness({
  selector,
  groupBy,
  isInMilliseconds,
  interval,
  maxAge,
}: LastSuccess): string[] {
  const onPush =
    'The time of the last push, which a failed run may make too. Better, push the time of each success.';
  const source = [
    ...comment(selector.metric === PUSH_TIME ? onPush : ''),
    `metric: ${scalar(formatSelector(selector))}`,
  ];
  const keys = [
    ...comment(
      interval === undefined
        ? 'A guess, because the history is too short to show how often it runs.'
        : `In its history it has usually succeeded within ${describeDuration(interval)}.`,
    ),
    `max_age: ${formatDuration(maxAge)}`,
    ...(isInMilliseconds ? ['unit: milliseconds'] : []),
  ];
  return [
    ...block('source', source),
    ...(groupBy.length > 0 ? [`group_by: ${list(groupBy)}`] : []),
    '',
    ...block('success_definition', block('freshness', keys)),
    '',
    ...SLICE_ALERTS,
  ];
}

function latency(histogram: LatencyHistogram, { counter, pushedCounts }: Service): string[] {
  const { selector, bounds, threshold, unit, statusLabel } = histogram;
  const asTime = (bound: number): string => spellLimit(denoise(bound * unit));
  const leavesOutFailures = statusLabel !== undefined && counter !== undefined;
  const source = [
    ...metricLines(histogram, selector.metric.replace(/_bucket$/, '')),
    ...countsLines(histogram.isNative ? undefined : pushedCounts),
    ...(leavesOutFailures ? [`labels: { http_status: ${scalar(statusLabel)} }`] : []),
  ];
  const keys = [
    ...(histogram.isNative
      ? [...comment('A native histogram takes any threshold.'), 'native: true']
      : comment(`One of the bucket bounds: ${bounds.map(asTime).join(', ')}.`)),
    `threshold: ${asTime(threshold)}`,
    ...(unit === 1 ? [] : ['unit: milliseconds']),
    ...(leavesOutFailures
      ? [...comment('These already spend the availability budget.'), 'exclude_statuses: [5xx]']
      : []),
  ];
  return [...block('source', source), '', ...block('success_definition', block('latency', keys))];
}

/** With all its digits, since it must equal a bound. */
function spellLimit(seconds: number): string {
  if (Number.isInteger(seconds)) return formatDuration(seconds);
  return seconds < 1 ? `${denoise(seconds * 1000)}ms` : `${seconds}s`;
}

function metricLines({ selector, housekeeping }: ServiceSeries, metric: string): string[] {
  const convention = conventionOf(selector.metric);
  const remarks = [
    convention && `This metric follows the convention of ${convention.title}.`,
    housekeeping.length > 0 && 'Probes and scrapes are left out.',
  ].filter(Boolean);
  return [
    ...comment(remarks.join(' ')),
    `metric: ${scalar(formatSelector({ ...selector, metric }))}`,
  ];
}

function block(key: string, lines: readonly string[]): string[] {
  return [`${key}:`, ...lines.map((line) => line && `  ${line}`)];
}

function comment(text: string): string[] {
  const lines = printable(text).match(/\S.{0,88}(?= |$)|\S+/g) ?? [];
  return lines.map((line) => `# ${line}`);
}

function list(values: readonly string[]): string {
  return `[${values.map(scalar).join(', ')}]`;
}

/** Whatever a label holds stays one text in YAML. */
function scalar(text: string): string {
  if (/^[a-z]([\w ./-]*\w)?$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  if (printable(text) === text) return `'${text.replaceAll("'", "''")}'`;
  return printable(JSON.stringify(text));
}
