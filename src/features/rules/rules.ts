import { createHash } from 'node:crypto';
import { stringify } from 'yaml';
import { unique } from '../../core/model/collections';
import { type Diagnostic, UsageError } from '../../core/model/diagnostic';
import { formatDuration } from '../../core/model/duration';
import { isPerPush, type Slo, withMembers } from '../../core/model/slo';
import { listOf, printable } from '../../core/model/text';
import { readsNativeHistograms } from '../../core/promql/native';
import { addsUpOverTime } from '../../core/promql/traits';
import { type AlertingRule, alertsOf, outageAlertsOf } from './alerts';
import { groupLabels, hasTemplates, measuredQueriesOf } from './labels';
import { hasMinimum, type RecordingRule, recordsOf } from './records';
import type { ResourceOptions, RuleFiles } from './types';

const HOW_TO_LOAD = [
  'Prometheus loads only the objects that match its ruleSelector, which this command shows:',
  "  kubectl get prometheus -A -o 'jsonpath={.items[*].spec.ruleSelector}'",
  'With kube-prometheus-stack, add --resource-label release=NAME, with the name of its Helm release.',
];

const MIMIR_GROUPS = 70;

export function ruleFilesFor(slos: readonly Slo[], interval?: number): RuleFiles {
  const all = slos.map((slo) => ({ slo, group: groupOf(slo, interval) }));
  const groups = all.flatMap(({ group }) => group ?? []);
  const warnings = all.flatMap(({ slo, group }) => {
    const limits = group ? limitsOf(slo, group) : [`no rules are written: ${obstacleOf(slo)}`];
    return limits.map((limit): Diagnostic => {
      const message = `${slo.id}: ${limit}`;
      return { level: 'warning', code: 'rule_limit', message, location: slo.location };
    });
  });
  if (groups.length === 0) throw new UsageError('no SLO can have rules', warnings);
  const limits = warnings.map(({ message }) => printable(message));
  if (groups.length > MIMIR_GROUPS) {
    limits.push(
      `There are ${groups.length} groups. Mimir takes ${MIMIR_GROUPS} unless ruler_max_rule_groups_per_tenant is raised.`,
    );
  }
  return {
    warnings,
    forPrometheus: () => render(limits, [{ groups }]),
    forKubernetes: (options) =>
      render(
        [...HOW_TO_LOAD, ...limits],
        slos.flatMap((slo) => prometheusRuleOf(slo, options, interval) ?? []),
      ),
  };
}

function render(comments: readonly string[], documents: readonly object[]): string {
  const head = ['Written by `slo rules`. Change the specs, not this file.', ...comments];
  // Prometheus and Kubernetes read YAML 1.1, in which a bare `no` is not text.
  const options = { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false } as const;
  const yaml = documents.map((document) => stringify(document, options)).join('---\n');
  return head.map((comment) => `# ${comment}\n`).join('') + yaml;
}

/** With the keys of a Prometheus rule file. */
interface RuleGroup {
  readonly name: string;
  readonly interval?: string;
  readonly rules: readonly (RecordingRule | AlertingRule)[];
}

/** One group for each SLO, so that its alerts read the figures of the same evaluation. */
function groupOf(slo: Slo, interval: number | undefined): RuleGroup | undefined {
  if (obstacleOf(slo) !== undefined) return undefined;
  const groups = groupLabels(slo);
  return {
    name: `slo:${printable(slo.id)}`,
    ...(interval !== undefined && { interval: formatDuration(interval) }),
    rules: [...recordsOf(slo, groups), ...alertsOf(slo, groups), ...outageAlertsOf(slo, groups)],
  };
}

interface PrometheusRule {
  readonly apiVersion: 'monitoring.coreos.com/v1';
  readonly kind: 'PrometheusRule';
  readonly metadata: ResourceOptions & { readonly name: string };
  readonly spec: { readonly groups: readonly RuleGroup[] };
}

/** The operator makes a file name of an object's namespace, name and UID, which must fit in 253. */
const LONGEST_NAME = 130;

/**
 * One SLO's object, or undefined if it can have no rules. All SLOs in one object would soon pass
 * the 256 KiB that `kubectl apply` can keep.
 */
export function prometheusRuleOf(
  slo: Slo,
  { name = 'slo', namespace, labels }: ResourceOptions = {},
  interval?: number,
): PrometheusRule | undefined {
  const group = groupOf(slo, interval);
  if (group === undefined) return undefined;
  return {
    apiVersion: 'monitoring.coreos.com/v1',
    kind: 'PrometheusRule',
    metadata: { name: objectName(`${name}-${slo.id}`), namespace, labels },
    spec: { groups: [group] },
  };
}

/** A name that Kubernetes would refuse is respelled, and gets a hash so that it stays unique. */
function objectName(wanted: string): string {
  const isValid = wanted.split('.').every((part) => /^[a-z\d]([a-z\d-]*[a-z\d])?$/.test(part));
  if (isValid && wanted.length <= LONGEST_NAME) return wanted;
  const words = wanted.toLowerCase().replace(/[^a-z\d]+/g, '-');
  const hash = createHash('sha256').update(wanted).digest('hex').slice(0, 8);
  return `${words.slice(0, LONGEST_NAME).replace(/^-|-$/g, '')}-${hash}`;
}

/** Why the SLO can have no rules at all. */
function obstacleOf(slo: Slo): string | undefined {
  const all = withMembers(slo);
  for (const { id, indicator } of all) {
    if (indicator.kind !== 'unsupported') continue;
    return id === slo.id ? indicator.reason : `its member ${id} cannot be evaluated`;
  }
  if (all.some(({ indicator }) => isPerPush(indicator))) {
    return 'its counts are per push, which increase() would misread; run slo check from cron instead';
  }
  const measured = all.filter(({ indicator }) => indicator.kind !== 'composite');
  const servers = unique(measured.map(({ datasource = 'the default' }) => datasource));
  if (servers.length > 1) return `its members are on different servers: ${listOf(servers)}`;
  return undefined;
}

/** What `check` does for this SLO and its rules do not. */
function limitsOf(slo: Slo, { rules }: RuleGroup): string[] {
  const all = withMembers(slo);
  // The query of a time slice only ever runs over one slice.
  const unsliced = all.filter(({ indicator }) => !('every' in indicator));
  const limits = [
    slo.indicator.kind === 'composite' &&
      slo.minimumEvents > 0 &&
      !hasMinimum(slo) &&
      'the rules have no event count, so the minimum count does not hold them back',
    !unsliced.flatMap(measuredQueriesOf).every(addsUpOverTime) &&
      'its PromQL does not add up over time; check runs it in short steps and the rules over each whole window, so they can disagree',
    all.flatMap(measuredQueriesOf).some(readsNativeHistograms) &&
      'the rules need histogram_count; VictoriaMetrics has none, and vmalert would reject this whole file, so leave this SLO out there',
    rules.some(({ expr }) => expr.length > 16_384) &&
      'a query is over 16 KiB; on VictoriaMetrics, raise -search.maxQueryLen',
    readsValue(slo) &&
      'an annotation reads $value, which in these rules is the burn rate and not the error ratio',
    slo.datasource !== undefined &&
      `the rules belong on the server of the datasource ${slo.datasource}`,
  ];
  return limits.filter((limit) => limit !== false);
}

function readsValue(slo: Slo): boolean {
  const texts = [slo, ...slo.alerts].flatMap(({ annotations = {} }) => Object.values(annotations));
  return hasTemplates(slo) && texts.some((text) => /\{\{[^}]*(\$value|\.Value)/.test(text));
}
