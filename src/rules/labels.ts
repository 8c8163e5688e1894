import { unique } from '../model/collections';
import { exportedName, type Labels } from '../model/labels';
import type { Slo } from '../model/slo';
import { printable } from '../model/text';
import { descendants } from '../promql/expression';
import { ratioQueries } from '../promql/ratio';
import { quote } from '../promql/selector';
import { expressionOf } from '../promql/syntax';

/** Set by the rules or by Prometheus. A user's label of such a name gets `exported_` before it. */
const OURS = [
  'alertname',
  'alertstate',
  'slo',
  'severity',
  'window',
  'threshold',
  'condition',
  'notify',
];

/** An alert's labels and annotations are Go templates, in which this stays text. */
export function literal(text: string): string {
  return printable(text).replace(/\{\{+|\{$/g, '{{ "$&" }}');
}

/** The labels that tell an SLO's groups apart, as far as the text of its queries shows them. */
export function groupLabels(slo: Slo): string[] {
  if (slo.groupBy.length > 0 || slo.indicator.kind === 'composite') return [...slo.groupBy];
  const query = expressionOf(ratioQueries(slo, slo.staleAfter)?.errorRatio ?? '');
  const nodes = query ? descendants(query) : [];
  return unique(nodes.flatMap((node) => (node.kind === 'aggregate' && node.by) || []));
}

/** Copies the group labels that a rule's own would overwrite, which would make groups collide. */
export function keepingGroups(query: string, groups: readonly string[]): string {
  return groups
    .filter((name) => OURS.includes(name))
    .reduce((inner, name) => {
      return `label_replace(${inner}, ${quote(exportedName(name, OURS))}, "$1", ${quote(name)}, "(.*)")`;
    }, query);
}

/** `handler={{ index $labels "handler" }}`, for an annotation. Values are never expanded again. */
export function groupTemplate(groups: readonly string[]): string {
  const pairs = groups.map((name) => {
    const kept = OURS.includes(name) ? exportedName(name, OURS) : name;
    return `${literal(name)}={{ index $labels ${quote(kept)} }}`;
  });
  return pairs.join(', ');
}

/** The spec's labels and then `own`, as text. A group's label wins over the spec's of its name. */
export function alertLabels(spec: Labels, groups: readonly string[], own: Labels): Labels {
  const kept = Object.entries(spec)
    .filter(([name]) => !groups.includes(name))
    .map(([name, value]) => [exportedName(name, OURS), value] as const);
  const entries = [...kept, ...Object.entries(own)].filter(([, value]) => value !== '');
  return Object.fromEntries(entries.map(([name, value]) => [name, literal(value)]));
}
