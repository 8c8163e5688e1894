import { groupBy, unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import type { Selector } from '../../core/model/indicator';
import { exportedName, type Labels, labelsKey } from '../../core/model/labels';
import { formatTarget, formatThreshold } from '../../core/model/numbers';
import { annotationsOf } from '../../core/model/paging';
import { complement } from '../../core/model/percent';
import { describePeriod } from '../../core/model/period';
import type { AlertRule, ImmediateRule, Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { occurrenceQuery } from '../../core/promql/alerting';
import { livenessSelectors } from '../../core/promql/liveness';
import { alertLabels, groupTemplate, keepingGroups, literal, template } from './labels';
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

/** Rules with the same name and labels would overwrite each other's alerts, so they become one. */
export function alertsOf(slo: Slo, groups: readonly string[]): AlertingRule[] {
  const nameOf = (rule: AlertRule): string => printable(rule.alertName || KINDS[rule.kind].alert);
  const twins = groupBy(
    slo.alerts,
    (rule) => nameOf(rule) + labelsKey(labelsOf(slo, rule, groups)),
  );
  return [...twins.values()].flatMap((rules) => {
    const [first] = rules;
    if (first === undefined) return [];
    const conditions = rules.map((rule) =>
      rule.kind === 'immediate' ? occurrenceOf(slo, rule) : conditionOf(slo, rule),
    );
    const holdFor = Math.min(...rules.map((rule) => rule.holdFor ?? 0));
    const where = groups.length === 0 ? '' : ` (${groupTemplate(groups)})`;
    return {
      alert: nameOf(first),
      expr: unique(conditions).join('\nor '),
      ...(holdFor > 0 && { for: formatDuration(holdFor) }),
      labels: labelsOf(slo, first, groups),
      annotations: {
        summary: `${literal(slo.name)}${where} ${KINDS[first.kind].headline}`,
        description: descriptionOf(slo, first, rules),
        ...writtenAnnotations(slo, groups, first.annotations),
      },
    };
  });
}

function labelsOf(slo: Slo, rule: AlertRule, groups: readonly string[]): Labels {
  const routing = { severity: rule.severity, ...slo.alertLabels, ...rule.routing };
  const own = {
    window: formatDuration(rule.window),
    ...(rule.kind === 'immediate'
      ? { condition: rule.condition }
      : { threshold: String(burnRateOf(slo, rule)) }),
  };
  const notify = receiversOf(slo, rule);
  // Sloth has one alert for its quick and its slow rule, so nothing may tell those apart.
  return alertLabels(slo, groups, routing, { ...(slo.format !== 'sloth' && own), notify });
}

export function receiversOf(slo: Slo, rule?: AlertRule): string {
  return unique([...slo.notify, ...(rule?.notify ?? [])]).join(',');
}

export function writtenAnnotations(slo: Slo, groups: readonly string[], own?: Labels): Labels {
  const written = Object.entries(annotationsOf(slo, own));
  return Object.fromEntries(
    written.map(([name, text]) => [exportedName(name, []), template(text, slo, groups)]),
  );
}

function descriptionOf(
  { target, period }: Slo,
  first: AlertRule,
  rules: readonly AlertRule[],
): string {
  const cause = `Fires because ${unique(rules.map(describeRule)).join(', or ')}.`;
  if (first.kind === 'immediate') return literal(cause);
  const objective = `The target is ${formatTarget(target)}, ${describePeriod(period)}.`;
  const isOneWindow = rules.every(({ window }) => window === first.window);
  const over = isOneWindow ? ` over ${formatDuration(first.window)}` : '';
  return `${literal(cause)} The burn rate${over} is {{ $value | printf "%.1f" }}×. ${literal(objective)}`;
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

function occurrenceOf(slo: Slo, { selector, window }: ImmediateRule): string {
  const [traffic] = trafficOf(slo);
  return keepingGroups(occurrenceQuery(selector, slo.groupBy, window, traffic), slo.groupBy);
}

/** The series that exist for as long as the SLO's service is scraped. */
export function trafficOf({ indicator }: Slo): Selector[] {
  const isMeasurable = indicator.kind !== 'composite' && indicator.kind !== 'unsupported';
  return isMeasurable ? livenessSelectors(indicator) : [];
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
