/** The text of a service's spec file: one commented document for each aspect that it has. */
import { describeDuration, formatDuration } from '../../core/model/duration';
import { type Selector, WINDOW } from '../../core/model/indicator';
import { denoise, formatTarget } from '../../core/model/numbers';
import { listOf, printable } from '../../core/model/text';
import { byClause, formatSelector, narrowed } from '../../core/promql/selector';
import { asStatusCounter, clientGaveUp, type StatusCounter } from './counters';
import type { LatencyHistogram } from './histograms';
import { type LastSuccess, PUSH_TIME } from './jobs';
import { PROBED, type ServiceSeries, valuesIn } from './service-series';
import type { Service } from './services';
import { softwareOf } from './software';

const PURPOSES = {
  availability:
    'The share of events that end without a fault of the service. The usual burn-rate alerts ' +
    'apply: `slo explain` shows them, and `slo backtest` when they would have fired.',
  latency: 'The share of requests that end in time.',
  uptime: 'The share of minutes in which the probe succeeds, for each target.',
  freshness: 'The share of minutes in which the last success is recent enough.',
};

export interface Proposal {
  readonly target: number;
  /** A sentence on where the target comes from. */
  readonly basis?: string;
  /** Undefined leaves it to the config's defaults. */
  readonly whenAbsent?: 'no_data' | 'idle' | 'bad';
}

/** One SLO of a service. */
export interface Aspect {
  readonly id: string;
  readonly kind: keyof typeof PURPOSES;
  readonly selector: Selector;
}

export function aspectsOf({ slug, counter, histogram, probe, lastSuccess }: Service): Aspect[] {
  const all = { availability: counter, latency: histogram, uptime: probe, freshness: lastSuccess };
  return (Object.keys(all) as Aspect['kind'][]).flatMap((kind) => {
    const selector = all[kind]?.selector;
    return selector ? { id: `${slug}-${kind}`, kind, selector } : [];
  });
}

export function draftSpec(
  service: Service,
  { id, kind }: Aspect,
  { target, basis, whenAbsent }: Proposal,
  datasource?: string,
): string {
  const { name, pushedCounts, counter, histogram, probe, lastSuccess } = service;
  const counts = pushedCounts === 'unknown' ? 'per_push' : pushedCounts;
  const counting = pushedCounts
    ? [comment('On a Pushgateway.', ON_COUNTS[pushedCounts]), `counts: ${counts}`]
    : whenAbsent && [comment(ON_ABSENCE[whenAbsent]), `when_absent: ${whenAbsent}`];
  const keys = {
    availability: counter && availability(counter, service, counting),
    latency: histogram && latency(histogram, service, counting),
    uptime: probe && uptime(probe),
    freshness: lastSuccess && freshness(lastSuccess),
  };
  const objective = [`success_rate: ${formatTarget(target)}`, 'budget_period: 30 days rolling'];
  const sli = block(
    'sli',
    `id: ${id}`,
    `name: ${scalar(`${printable(name)} ${kind}`)}`,
    `labels: { service: ${scalar(name)} }`,
    datasource !== undefined && `datasource: ${scalar(datasource)}`,
    ['', keys[kind]],
    ['', block('target', comment(basis), objective)],
    ['', POLICY],
  );
  return flatten([comment(PURPOSES[kind]), sli, '']).join('\n');
}

/**
 * A spec's keys win over the config's policies, so the gate's defaults are only shown. It sets no
 * `min_coverage`, which would keep the gate shut until a new server has history.
 */
export const POLICY = block(
  'policy',
  comment(
    '`slo check` fails on a critical alert or a spent budget, and warns before that.',
    'A key that is set here wins over the policies in slo.config.yaml.',
  ),
  '# fail_on: critical',
  '# min_budget: 0%',
  'warn_budget: 20%',
);

const SLICE_ALERTS = block(
  'alerting',
  comment('The usual rules could page for one bad minute. This one pages for 5 in 10.'),
  'burn_rate_alerts: none',
  'rate_based: { window: 10m, error_rate_threshold: 50% }',
  'minimum_request_count: 5',
);

const ON_COUNTS = {
  per_push: "The values do not keep growing, so each push holds one run's own counts.",
  cumulative: 'The values grow from push to push, so they are running totals.',
  unknown:
    "A guess, after so few pushes: each holds one run's own counts. For running totals, write cumulative.",
};

const ON_ABSENCE = {
  bad: 'It has nearly always had a target, so having none is an outage. If it scales to zero, write idle.',
  idle: 'It is often without a target, as when it scales to zero. If that is an outage, write bad.',
  no_data:
    'The history does not show what it means to have no target. Write bad for an outage, or idle if it scales to zero.',
};

function availability(counter: StatusCounter, service: Service, counting: Lines): Lines {
  if (counter.isNative) return block('source', nativeCounts(counter, service), counting);
  const { label, outcomes } = counter;
  const { alternatives: others } = service;
  const source = [
    others.length > 0 && comment(`Other counters of this service: ${listOf(others, 5)}.`),
    metricLines(counter),
    counting,
    `labels: { ${outcomes ? 'outcome' : 'http_status'}: ${scalar(label)} }`,
  ];
  if (outcomes === undefined) {
    const statuses = definition('http_status', statusLists(counter, service));
    return [block('source', source), groupLines(counter), statuses];
  }
  const listed = Object.values(outcomes).flat();
  const unclassified = valuesIn(counter.rows, label).filter((value) => !listed.includes(value));
  const remark = comment(
    'Excluded values count neither way, and a value in no list is an error.',
    unclassified.length > 0 && `Place ${listOf(unclassified, 10)}.`,
  );
  const lists = Object.entries(outcomes).map(
    ([key, values]) => values.length > 0 && `${key}: ${list(values)}`,
  );
  return block('source', source, remark, block('outcomes', lists));
}

function describeGivingUp(counter: StatusCounter, { isGivingUpOrdinary }: Service): Lines {
  const meaning = `${clientGaveUp(counter)} means that the client gave up`;
  return comment(
    isGivingUpOrdinary
      ? `${meaning}. That happens here in most hours, so it is excluded, and only latency shows a hang.`
      : `${meaning}, which may be the only trace of a hang. The history does not show it to be ordinary here, so it is bad.`,
  );
}

function statusLists(counter: StatusCounter, service: Service): Lines {
  const { label } = counter;
  const [error, excluded] = [['5xx'], ['4xx']];
  // A label of classes cannot tell 499 from 404.
  const hasCodes = valuesIn(counter.rows, label).some((value) => /^\d{3}$/.test(value));
  if (hasCodes) (service.isGivingUpOrdinary ? excluded : error).push(clientGaveUp(counter));
  // In unknown software, series without the label may be another program's, with another label.
  const isKnown = softwareOf(counter.selector.metric) !== undefined;
  const lacksStatus = isKnown && counter.rows.some(({ labels }) => !labels[label]);
  if (lacksStatus) error.push('none');
  return [
    'success: [1xx, 2xx, 3xx]',
    hasCodes && describeGivingUp(counter, service),
    lacksStatus && comment('`none` is a request that has no status, as after a timeout.'),
    `error: [${error.join(', ')}]`,
    comment("The caller's doing. These count neither way."),
    `excluded: [${excluded.join(', ')}]`,
  ];
}

function nativeCounts(counter: StatusCounter, service: Service): Lines {
  const { selector, label } = counter;
  const count = (op: '=~' | '!~', value: string): string => {
    const series = formatSelector(narrowed(selector, { label, op, value }));
    return scalar(`sum(histogram_count(increase(${series}[${WINDOW}])))`);
  };
  const gaveUp = clientGaveUp(counter);
  // RE2 has no lookahead, so every 4xx but 499 is spelled out.
  const [withGivingUp, withoutGivingUp] =
    gaveUp === '499' ? ['4..', '4[^9].|49[^9]'] : [`4..|${gaveUp}`, '4..'];
  const isOrdinary = service.isGivingUpOrdinary;
  return [
    comment('Estimated from a native histogram. A 4xx counts neither way.'),
    describeGivingUp(counter, service),
    `bad: ${count('=~', isOrdinary ? '5..' : `5..|${gaveUp}`)}`,
    `total: ${count('!~', isOrdinary ? withGivingUp : withoutGivingUp)}`,
  ];
}

function latency(histogram: LatencyHistogram, { counter }: Service, counting: Lines): Lines {
  const { bounds, threshold, unit, isNative } = histogram;
  const asTime = (bound: number): string => spellLimit(denoise(bound * unit));
  const sorted = counter && asStatusCounter(histogram);
  const status = sorted && !sorted.outcomes && sorted.label;
  const source = [
    metricLines(histogram),
    !(isNative && histogram.isPushed) && counting,
    status && `labels: { http_status: ${scalar(status)} }`,
  ];
  const keys = [
    isNative
      ? [comment('A native histogram takes any threshold.'), 'native: true']
      : comment(`One of the bucket bounds: ${bounds.map(asTime).join(', ')}.`),
    `threshold: ${asTime(threshold)}`,
    unit !== 1 && 'unit: milliseconds',
    status && [comment('These already spend the availability budget.'), 'exclude_statuses: [5xx]'],
  ];
  return [block('source', source), groupLines(histogram), definition('latency', keys)];
}

/** With all its digits, since it must equal a bound. */
function spellLimit(seconds: number): string {
  if (Number.isInteger(seconds)) return formatDuration(seconds);
  return seconds < 1 ? `${denoise(seconds * 1000)}ms` : `${seconds}s`;
}

function uptime({ selector, rows }: ServiceSeries): Lines {
  const targetLabel = valuesIn(rows, PROBED).length > 0 ? PROBED : 'instance';
  const query = `min${byClause([targetLabel])}(${formatSelector(selector)})`;
  const slices = [`query: ${scalar(query)}`, 'every: 1m', "good_when: '== 1'"];
  return [block('success_definition', block('time_slices', slices)), '', SLICE_ALERTS];
}

function freshness(success: LastSuccess): Lines {
  const { selector, groupBy, isInMilliseconds, interval, maxAge } = success;
  const onPush = comment(
    'The time of the last push, which a failed run may make too. Better, push the time of each success.',
  );
  const keys = [
    comment(
      interval === undefined
        ? 'A guess, because the history is too short to show how often it runs.'
        : `In its history it has usually succeeded within ${describeDuration(interval)}.`,
    ),
    `max_age: ${formatDuration(maxAge)}`,
    isInMilliseconds && 'unit: milliseconds',
  ];
  return [
    block('source', selector.metric === PUSH_TIME && onPush, metricLines(success)),
    groupBy.length > 0 && `group_by: ${list(groupBy)}`,
    [definition('freshness', keys), '', SLICE_ALERTS],
  ];
}

function definition(kind: string, keys: Lines): Lines {
  return ['', block('success_definition', block(kind, keys))];
}

function metricLines({ selector, housekeeping }: ServiceSeries): Lines {
  const { title, caveat } = softwareOf(selector.metric) ?? {};
  const metric = selector.metric.replace(/_bucket$/, '');
  const leftOut = housekeeping && 'Probes and scrapes are left out.';
  return [
    comment(title && `This metric is from ${title}.`, caveat, leftOut),
    `metric: ${scalar(formatSelector({ ...selector, metric }))}`,
  ];
}

function groupLines({ selector, rows }: ServiceSeries): Lines {
  const { groupBy = [] } = softwareOf(selector.metric) ?? {};
  const labels = groupBy.filter((label) => valuesIn(rows, label).length > 1);
  const reason = 'One request can pass several of these, so each is judged by itself.';
  return labels.length > 0 && [comment(reason), `group_by: ${list(labels)}`];
}

/** YAML with comments is written line by line. `false` and `undefined` are left out. */
type Lines = string | false | undefined | readonly Lines[];

function flatten(lines: Lines): string[] {
  if (typeof lines === 'string') return [lines];
  return lines ? lines.flatMap(flatten) : [];
}

function block(key: string, ...lines: readonly Lines[]): string[] {
  return [`${key}:`, ...flatten(lines).map((line) => line && `  ${line}`)];
}

export function comment(...sentences: readonly Lines[]): string[] {
  const lines = printable(flatten(sentences).join(' ')).match(/\S.{0,88}(?= |$)|\S+/g) ?? [];
  return lines.map((line) => `# ${line}`);
}

function list(values: readonly string[]): string {
  return `[${values.map(scalar).join(', ')}]`;
}

/** Whatever a label holds stays one text. */
function scalar(text: string): string {
  if (/^[a-z]([\w ./-]*\w)?$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  if (printable(text) === text) return `'${text.replaceAll("'", "''")}'`;
  return printable(JSON.stringify(text));
}
