import { unique } from '../../core/model/collections';
import { isPerPush, type Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { readsNativeHistograms } from '../../core/promql/native';
import { addsUpOverTime } from '../../core/promql/traits';
import { hasTemplates, measuredQueriesOf } from './labels';
import { hasMinimum } from './records';

function withMembers(slo: Slo): Slo[] {
  const members = slo.indicator.kind === 'composite' ? slo.indicator.members : [];
  return [slo, ...members.flatMap((member) => withMembers(member.slo))];
}

/** Why the SLO can have no rules at all. */
export function obstacleOf(slo: Slo): string | undefined {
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
  return servers.length > 1
    ? `its members are on different servers: ${listOf(servers)}`
    : undefined;
}

/** What `check` does for this SLO and its rules do not. */
export function limitsOf(slo: Slo, rules: readonly { readonly expr: string }[]): string[] {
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
