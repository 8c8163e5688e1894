/** The alerts for a service that counts nothing, on which no burn rate can fire. */
import type { Labels } from '../../core/model/labels';
import { NO_DATA_CONDITION } from '../../core/model/paging';
import type { AlertRule, Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { MINUTE } from '../../core/model/time';
import { silenceQuery, targetsQuery } from '../../core/promql/alerting';
import { operand } from '../../core/promql/build';
import { byClause } from '../../core/promql/selector';
import { type AlertingRule, receiversOf, trafficOf, writtenAnnotations } from './alerts';
import { alertLabels, groupLookup, keepingGroups, literal } from './labels';
import { exclusionsOf, without } from './maintenance';

/** Both go where the SLO's loudest rule would. */
export function outageAlertsOf(slo: Slo, groups: readonly string[]): AlertingRule[] {
  const rules = slo.alerts.filter(({ kind }) => kind !== 'immediate');
  const loudest = loudestOf(rules);
  const down = loudest && downQuery(slo, groups);
  return [...(down ? [downAlert(slo, groups, loudest, down)] : []), ...noDataAlert(slo, down)];
}

function loudestOf(rules: readonly AlertRule[]): AlertRule | undefined {
  return rules.find(({ severity }) => severity === 'critical') ?? rules[0];
}

function routingOf(slo: Slo, rule?: AlertRule, labels = rule?.routing): Labels {
  return { severity: rule?.severity ?? 'warning', ...slo.alertLabels, ...labels };
}

function downAlert(
  slo: Slo,
  groups: readonly string[],
  rule: AlertRule,
  query: string,
): AlertingRule {
  // Targets lack a group's label that only events have, and then the whole service is down.
  const where = groups.map(
    (name) => `{{ with ${groupLookup(name)} }} (${literal(name)}={{ . }}){{ end }}`,
  );
  return {
    alert: 'SloServiceDown',
    expr: printable(keepingGroups(query, groups)),
    // Long enough for a second scrape at any usual interval.
    for: '2m',
    labels: alertLabels(slo, groups, routingOf(slo, rule), { notify: receiversOf(slo, rule) }),
    annotations: {
      ...writtenAnnotations(slo, groups),
      summary: `${literal(slo.name)}${where.join('')} is down`,
      description: 'No target answers its scrapes, so the requests that fail are not counted.',
    },
  };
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
  const own = { condition: alertName ? NO_DATA_CONDITION : '', notify: receiversOf(slo) };
  return [
    {
      alert: printable(alertName || 'SloNoData'),
      // The service has two minutes after its maintenance in which to be scraped again.
      expr: printable(without(query, exclusionsOf(slo), 2 * MINUTE)),
      labels: alertLabels(slo, [], routingOf(slo, loudestOf(slo.alerts), labels), own),
      annotations: {
        ...writtenAnnotations(slo, [], annotations),
        summary: `${literal(slo.name)} has no data`,
        description:
          "The SLO's metrics have stopped or never began, so its other alerts cannot fire.",
      },
    },
  ];
}
