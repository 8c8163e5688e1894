import { describeDuration, formatDuration } from '../../core/model/duration';
import { type Selector, WINDOW } from '../../core/model/indicator';
import { denoise, formatTarget } from '../../core/model/numbers';
import { listOf, printable } from '../../core/model/text';
import { byClause, formatSelector, narrowed } from '../../core/promql/selector';
import type { StatusCounter } from './counters';
import type { LastSuccess, Probe } from './gauges';
import type { LatencyHistogram } from './histograms';
import { clientGaveUp, type Proposal } from './proposal';
import { PUSH_TIME, type PushedCounts } from './pushgateway';
import { type ServiceSeries, valuesIn } from './service-series';
import type { Service } from './services';
import { softwareOf } from './software';

export type Aspect = 'availability' | 'latency' | 'uptime' | 'freshness';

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
  { datasource, nearest = '' }: { datasource?: string; nearest?: string } = {},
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
  const common = (aspect: Aspect): string[] => sourceLines(service, proposalFor(aspect));
  const documents = [
    counter &&
      document(
        'availability',
        ON_AVAILABILITY,
        availability(counter, service, common('availability')),
      ),
    histogram && document('latency', ON_LATENCY, latency(histogram, service, common('latency'))),
    probe && document('uptime', ON_UPTIME, uptime(probe)),
    lastSuccess && document('freshness', ON_FRESHNESS, freshness(lastSuccess)),
  ];
  const preface = nearest && `${comment(nearest).join('\n')}\n\n`;
  return preface + documents.filter(Boolean).join('---\n');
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

const ON_ABSENCE = {
  bad: 'It has nearly always had a target, so having none is an outage. If it scales to zero, write idle.',
  idle: 'It is often without a target, as when it scales to zero. If that is an outage, write bad.',
  no_data:
    'The history does not show what it means to have no target. Write bad for an outage, or idle if it scales to zero.',
};

/** The keys of `source` that availability and latency share. */
function sourceLines({ pushedCounts: counts }: Service, { whenAbsent }: Proposal): string[] {
  if (counts) {
    return [...comment(ON_COUNTS[counts]), `counts: ${counts === 'unknown' ? 'per_push' : counts}`];
  }
  return whenAbsent ? [...comment(ON_ABSENCE[whenAbsent]), `when_absent: ${whenAbsent}`] : [];
}

function availability(counter: StatusCounter, service: Service, common: string[]): string[] {
  const { classification } = counter;
  const { alternatives } = service;
  if (counter.isNative) return nativeAvailability(counter, service, common);
  const source = [
    ...(alternatives.length > 0
      ? comment(`Other counters of this service: ${listOf(alternatives, 5)}.`)
      : []),
    ...metricLines(counter, counter.selector.metric),
    ...common,
    `labels: { ${classification.kind === 'http' ? 'http_status' : 'outcome'}: ${scalar(classification.label)} }`,
  ];
  if (classification.kind === 'http') {
    const definition = block(
      'success_definition',
      block('http_status', statuses(counter, service)),
    );
    return [...block('source', source), ...groupLines(counter), '', ...definition];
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

function describeGivingUp(counter: StatusCounter, { isGivingUpOrdinary }: Service): string[] {
  const meaning = `${clientGaveUp(counter)} means that the client gave up`;
  return comment(
    isGivingUpOrdinary
      ? `${meaning}. That happens here in most hours, so it is excluded, and only latency shows a hang.`
      : `${meaning}, which may be the only trace of a hang. It is not ordinary here, so it is bad.`,
  );
}

function statuses(counter: StatusCounter, service: Service): string[] {
  const { rows, classification } = counter;
  const [error, excluded] = [['5xx'], ['4xx']];
  // A label of classes cannot tell 499 from 404.
  const hasCodes = valuesIn(rows, classification.label).some((it) => /^\d{3}$/.test(it));
  if (hasCodes) (service.isGivingUpOrdinary ? excluded : error).push(clientGaveUp(counter));
  const lacksStatus = rows.some(({ labels }) => !labels[classification.label]);
  return [
    'success: [1xx, 2xx, 3xx]',
    ...(hasCodes ? describeGivingUp(counter, service) : []),
    ...(lacksStatus ? comment('`none` is a request that has no status, as after a timeout.') : []),
    `error: [${[...error, ...(lacksStatus ? ['none'] : [])].join(', ')}]`,
    ...comment("The caller's doing. These count neither way."),
    `excluded: [${excluded.join(', ')}]`,
  ];
}

function nativeAvailability(counter: StatusCounter, service: Service, common: string[]): string[] {
  const { selector, classification } = counter;
  const count = (op: '=~' | '!~', value: string): string => {
    const series = formatSelector(narrowed(selector, { label: classification.label, op, value }));
    return scalar(`sum(histogram_count(increase(${series}[${WINDOW}])))`);
  };
  return block('source', [
    ...comment('Estimated from a native histogram. A 4xx counts neither way.'),
    ...describeGivingUp(counter, service),
    `bad: ${count('=~', service.isGivingUpOrdinary ? '5..' : '5..|499')}`,
    `total: ${count('!~', service.isGivingUpOrdinary ? '4..' : '4[^9].|49[^9]')}`,
    ...common,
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

function latency(histogram: LatencyHistogram, { counter }: Service, common: string[]): string[] {
  const { selector, bounds, threshold, unit, statusLabel } = histogram;
  const asTime = (bound: number): string => spellLimit(denoise(bound * unit));
  const leavesOutFailures = statusLabel !== undefined && counter !== undefined;
  const source = [
    ...metricLines(histogram, selector.metric.replace(/_bucket$/, '')),
    ...(histogram.isNative && counter?.isPushed ? [] : common),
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
  const definition = block('success_definition', block('latency', keys));
  return [...block('source', source), ...groupLines(histogram), '', ...definition];
}

/** With all its digits, since it must equal a bound. */
function spellLimit(seconds: number): string {
  if (Number.isInteger(seconds)) return formatDuration(seconds);
  return seconds < 1 ? `${denoise(seconds * 1000)}ms` : `${seconds}s`;
}

function metricLines({ selector, housekeeping }: ServiceSeries, metric: string): string[] {
  const software = softwareOf(selector.metric);
  const remarks = [
    software && `This metric is from ${software.title}.`,
    software?.caveat,
    housekeeping.length > 0 && 'Probes and scrapes are left out.',
  ].filter(Boolean);
  return [
    ...comment(remarks.join(' ')),
    `metric: ${scalar(formatSelector({ ...selector, metric }))}`,
  ];
}

function groupLines({ selector, rows }: ServiceSeries): string[] {
  const { groupBy = [] } = softwareOf(selector.metric) ?? {};
  const labels = groupBy.filter((label) => valuesIn(rows, label).length > 1);
  if (labels.length === 0) return [];
  const reason = 'One request can pass several of these, so each is judged by itself.';
  return [...comment(reason), `group_by: ${list(labels)}`];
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
