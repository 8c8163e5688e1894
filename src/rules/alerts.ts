import { unique } from '../model/collections';
import { formatDuration } from '../model/duration';
import { type Labels, omitLabels } from '../model/labels';
import { formatTarget, formatThreshold } from '../model/numbers';
import { complement } from '../model/percent';
import { describePeriod } from '../model/period';
import type { AlertRule, ImmediateRule, Slo } from '../model/slo';
import { printable } from '../model/text';
import { occurrenceQuery, silenceQuery } from '../promql/alerting';
import { alertLabels, groupTemplate, keepingGroups, literal } from './labels';
import { hasMinimum, recorded } from './records';

/** With the keys of a Prometheus rule file. */
export interface AlertingRule {
  readonly alert: string;
  readonly expr: string;
  readonly for?: string;
  readonly labels: Labels;
  readonly annotations: Labels;
}

type RatioRule = Exclude<AlertRule, ImmediateRule>;

const KINDS = {
  burn_rate: { alert: 'SloBudgetBurn', headline: 'is burning its budget' },
  rate_based: { alert: 'SloErrorRate', headline: 'has too many errors' },
  immediate: { alert: 'SloImmediate', headline: 'had an incident' },
};

export function alertOf(slo: Slo, rule: AlertRule, groups: readonly string[]): AlertingRule {
  const { alert, headline } = KINDS[rule.kind];
  const isImmediate = rule.kind === 'immediate';
  const { holdFor = 0, routing = {} } = rule.kind === 'burn_rate' ? rule : {};
  const own = {
    severity: routing.severity ?? rule.severity,
    window: formatDuration(rule.window),
    ...(isImmediate ? { condition: rule.condition } : { threshold: String(burnRateOf(slo, rule)) }),
  };
  const where = groups.length === 0 ? '' : ` (${groupTemplate(groups)})`;
  return {
    alert,
    expr: isImmediate ? occurrenceOf(slo, rule) : conditionOf(slo, rule),
    ...(holdFor > 0 && { for: formatDuration(holdFor) }),
    labels: labelsOf(slo, groups, omitLabels(routing, ['severity']), own, rule.notify),
    annotations: {
      summary: `${literal(slo.name)}${where} ${headline}`,
      description: descriptionOf(slo, rule),
    },
  };
}

/** As loud as the SLO's loudest rule, since without data none of them can fire. */
export function absenceAlertOf(slo: Slo): AlertingRule | undefined {
  const query = slo.quietWhenAbsent ? undefined : silenceQuery(slo.indicator, slo.staleAfter);
  if (query === undefined) return undefined;
  const pages = slo.alerts.some(({ severity }) => severity === 'critical');
  return {
    alert: 'SloNoData',
    expr: printable(query),
    labels: labelsOf(slo, [], {}, { severity: pages ? 'critical' : 'warning' }, []),
    annotations: {
      summary: `${literal(slo.name)} has no data`,
      description:
        "The SLO's metrics have stopped or never began, so its other alerts cannot fire.",
    },
  };
}

function labelsOf(
  slo: Slo,
  groups: readonly string[],
  routing: Labels,
  own: Labels,
  receivers: readonly string[],
): Labels {
  const notify = unique([...slo.notify, ...receivers]).join(',');
  return alertLabels({ ...slo.labels, ...routing }, groups, { slo: slo.id, ...own, notify });
}

function descriptionOf({ target, period }: Slo, rule: AlertRule): string {
  const cause = `Fires because ${describeRule(rule)}.`;
  if (rule.kind === 'immediate') return literal(cause);
  const objective = `The target is ${formatTarget(target)}, ${describePeriod(period)}.`;
  const now = `The burn rate over ${formatDuration(rule.window)} is {{ $value | printf "%.1f" }}×.`;
  return `${literal(cause)} ${now} ${literal(objective)}`;
}

/** The rule's threshold as a burn rate, to the precision of the recorded one. */
function burnRateOf(slo: Slo, rule: RatioRule): number {
  const rate = rule.kind === 'burn_rate' ? rule.threshold : rule.threshold / complement(slo.target);
  return Number(rate.toFixed(6));
}

/** `unless`, not `and`: a short window without events has no value, and cannot show recovery. */
function conditionOf(slo: Slo, rule: RatioRule): string {
  const threshold = burnRateOf(slo, rule);
  const { strict = false, shortWindow = null } = rule.kind === 'burn_rate' ? rule : {};
  const [reaches, isBelow] = strict || threshold === 0 ? ['>', '<='] : ['>=', '<'];
  const clauses = [`${recorded('burn_rate', slo, rule.window)} ${reaches} ${threshold}`];
  if (shortWindow !== null) {
    clauses.push(`unless ${recorded('burn_rate', slo, shortWindow)} ${isBelow} ${threshold}`);
  }
  if (hasMinimum(slo)) {
    clauses.push(`and ${recorded('events', slo, rule.window)} >= ${slo.minimumEvents}`);
  }
  return clauses.join('\n');
}

function occurrenceOf({ groupBy }: Slo, { selector, window }: ImmediateRule): string {
  return keepingGroups(occurrenceQuery(selector, groupBy, window), groupBy);
}

/** When a rule fires, as a clause: `the burn rate is at least 14.4× over both 1h and 5m`. */
export function describeRule(rule: AlertRule): string {
  const window = formatDuration(rule.window);
  switch (rule.kind) {
    case 'burn_rate': {
      const level = `${rule.strict ? 'above' : 'at least'} ${formatThreshold(rule.threshold)}`;
      const short = rule.shortWindow === null ? undefined : formatDuration(rule.shortWindow);
      return `the burn rate is ${level} over ${short ? `both ${window} and ${short}` : window}`;
    }
    case 'rate_based':
      return `at least ${formatTarget(rule.threshold)} of events are bad over ${window}`;
    case 'immediate':
      return `"${rule.condition}" happened in the last ${window}`;
  }
}
