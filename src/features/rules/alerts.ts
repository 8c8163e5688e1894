import { groupBy, unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import type { Selector } from '../../core/model/indicator';
import { exportedName, type Labels, labelsKey } from '../../core/model/labels';
import { formatTarget, formatThreshold } from '../../core/model/numbers';
import { annotationsOf, NO_DATA_CONDITION } from '../../core/model/paging';
import { complement } from '../../core/model/percent';
import { describePeriod } from '../../core/model/period';
import { type AlertRule, type ImmediateRule, isMeasurable, type Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { MINUTE } from '../../core/model/time';
import { occurrenceQuery, silenceQuery, targetsQuery } from '../../core/promql/alerting';
import { operand } from '../../core/promql/build';
import { livenessSelectors } from '../../core/promql/liveness';
import { byClause } from '../../core/promql/selector';
import { alertLabels, groupLookup, keepingGroups, literal, template } from './labels';
import { exclusionsOf, hasMinimum, ratioRules, recorded, without } from './records';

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
  const values = groups.map((name) => `${literal(name)}={{ ${groupLookup(name)} }}`);
  const where = groups.length === 0 ? '' : ` (${values.join(', ')})`;
  return [...twins.values()].map((rules) => {
    const [first] = rules;
    const conditions = rules.map((rule) =>
      rule.kind === 'immediate' ? occurrenceOf(slo, rule) : conditionOf(slo, rule),
    );
    const holdFor = Math.min(...rules.map((rule) => rule.holdFor ?? 0));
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
  const own = {
    window: formatDuration(rule.window),
    ...(rule.kind === 'immediate'
      ? { condition: rule.condition }
      : { threshold: String(burnRateOf(slo, rule)) }),
  };
  // Sloth has one alert for its quick and its slow rule, so nothing may tell those apart.
  return alertLabels(slo, groups, rule, slo.format === 'sloth' ? {} : own);
}

function writtenAnnotations(slo: Slo, groups: readonly string[], own?: Labels): Labels {
  const written = Object.entries(annotationsOf(slo, own));
  return Object.fromEntries(
    written.map(([name, text]) => [exportedName(name, []), template(text, slo, groups)]),
  );
}

function descriptionOf({ target, period }: Slo, first: AlertRule, rules: AlertRule[]): string {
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
function trafficOf({ indicator }: Slo): Selector[] {
  return isMeasurable(indicator) ? livenessSelectors(indicator) : [];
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

/** For a service that counts nothing, on which no burn rate can fire. Both go where the loudest rule would. */
export function outageAlertsOf(slo: Slo, groups: readonly string[]): AlertingRule[] {
  const loudest = loudestOf(ratioRules(slo));
  const down = loudest && downQuery(slo, groups);
  if (!down) return noDataAlert(slo);
  // Targets lack a group's label that only events have, and then the whole service is down.
  const where = groups.map(
    (name) => `{{ with ${groupLookup(name)} }} (${literal(name)}={{ . }}){{ end }}`,
  );
  const alert = {
    alert: 'SloServiceDown',
    expr: printable(keepingGroups(down, groups)),
    // Long enough for a second scrape at any usual interval.
    for: '2m',
    labels: alertLabels(slo, groups, loudest),
    annotations: {
      ...writtenAnnotations(slo, groups),
      summary: `${literal(slo.name)}${where.join('')} is down`,
      description: 'No target answers its scrapes, so the requests that fail are not counted.',
    },
  };
  return [alert, ...noDataAlert(slo, down)];
}

function loudestOf(rules: readonly AlertRule[]): AlertRule | undefined {
  return rules.find(({ severity }) => severity === 'critical') ?? rules[0];
}

/** Has a value for each group in an outage that `check` charges. Undefined if it charges none. */
function downQuery(slo: Slo, groups: readonly string[]): string | undefined {
  const { indicator, whenDown, whenAbsent } = slo;
  const members = indicator.kind === 'composite' ? indicator.members : [];
  const cases = members.flatMap((member) => downQuery(member.slo, []) ?? []);
  const traffic = trafficOf(slo);
  const bestTarget = (range?: string): string =>
    `max${byClause(groups)}(${targetsQuery(traffic, groups, range)})`;
  if (traffic.length > 0 && whenDown === 'bad') cases.push(`${bestTarget()} == 0`);
  // Without any `up` at all, it is the server that has stopped scraping.
  if (traffic.length > 0 && whenAbsent === 'bad') {
    cases.push(`${bestTarget('1d')} unless ${bestTarget('2m')} and on () last_over_time(up[2m])`);
  }
  return cases.length > 0 ? without(cases.join(' or '), exclusionsOf(slo), 0) : undefined;
}

function noDataAlert(slo: Slo, down?: string): AlertingRule[] {
  const silence = slo.quietWhenAbsent ? undefined : silenceQuery(slo.indicator, slo.staleAfter);
  if (silence === undefined) return [];
  const targets = slo.whenAbsent === 'idle' ? targetsQuery(trafficOf(slo), []) : '';
  const clauses = [targets && `and on () (${targets})`, down && `unless on () (${down})`];
  const query = [operand(silence), ...clauses].filter(Boolean).join(' ');
  const { alertName, labels, annotations } = slo.noDataAlert ?? {};
  const { severity = 'warning', routing } = loudestOf(slo.alerts) ?? {};
  const route = { severity, routing: labels ?? routing, notify: [] };
  const alert = {
    alert: printable(alertName || 'SloNoData'),
    // The service has two minutes after its maintenance in which to be scraped again.
    expr: printable(without(query, exclusionsOf(slo), 2 * MINUTE)),
    labels: alertLabels(slo, [], route, alertName ? { condition: NO_DATA_CONDITION } : {}),
    annotations: {
      ...writtenAnnotations(slo, [], annotations),
      summary: `${literal(slo.name)} has no data`,
      description:
        "The SLO's metrics have stopped or never began, so its other alerts cannot fire.",
    },
  };
  return [alert];
}
