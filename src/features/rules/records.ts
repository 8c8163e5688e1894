import { unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import type { Labels } from '../../core/model/labels';
import { complement } from '../../core/model/percent';
import type { AlertRule, Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { HOUR } from '../../core/model/time';
import { operand } from '../../core/promql/build';
import { ratioQueries } from '../../core/promql/ratio';
import { formatSelector } from '../../core/promql/selector';
import { keepingGroups } from './labels';
import { ruleQueries } from './maintenance';

/** With the keys of a Prometheus rule file. */
export interface RecordingRule {
  readonly record: string;
  readonly expr: string;
  readonly labels: Labels;
}

type Figure = 'burn_rate' | 'events';

function nameOf(figure: Figure, window: number): string {
  return `slo:${figure}:${formatDuration(window)}`;
}

/** The selector of a recorded figure. */
export function recorded(figure: Figure, slo: Slo, window: number): string {
  const matchers = [{ label: 'slo', op: '=', value: printable(slo.id) }] as const;
  return formatSelector({ metric: nameOf(figure, window), matchers });
}

/** One hour and every window whose burn rate a rule needs, shortest first. */
export function windowsOf(alerts: readonly AlertRule[]): number[] {
  const windows = alerts.flatMap((rule) => {
    if (rule.kind === 'immediate') return [];
    return rule.kind === 'burn_rate' && rule.shortWindow
      ? [rule.window, rule.shortWindow]
      : rule.window;
  });
  return unique([HOUR, ...windows]).sort((a, b) => a - b);
}

/** A ready ratio and a journey have no count to hold against the minimum. */
export function hasMinimum(slo: Slo): boolean {
  return slo.minimumEvents > 0 && ratioQueries(slo, HOUR)?.counts !== undefined;
}

/** Rounded, so that float noise cannot put a figure on the wrong side of its threshold. */
export function recordsOf(slo: Slo, groups: readonly string[]): RecordingRule[] {
  const record = (figure: Figure, window: number, query: string): RecordingRule => ({
    record: nameOf(figure, window),
    expr: printable(keepingGroups(query, groups)),
    labels: { slo: printable(slo.id) },
  });
  const held = slo.minimumEvents > 0 ? slo.alerts.filter(({ kind }) => kind !== 'immediate') : [];
  return windowsOf(slo.alerts).flatMap((window) => {
    const queries = ruleQueries(slo, window);
    if (queries === undefined) return [];
    const burnRate = `round(${operand(queries.errorRatio)} / ${complement(slo.target)}, 1e-6)`;
    const total = held.some((rule) => rule.window === window) && queries.counts?.total;
    return [
      record('burn_rate', window, burnRate),
      ...(total ? [record('events', window, `round(${total})`)] : []),
    ];
  });
}
