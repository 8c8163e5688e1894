import { unique } from '../../core/model/collections';
import {
  exportedName,
  type Labels,
  mapValues,
  omitLabels,
  withoutEmptyLabels,
} from '../../core/model/labels';
import { LABEL_REFERENCE, routingLabels } from '../../core/model/paging';
import { type AlertRule, isMeasurable, type Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { queriesOf } from '../../core/promql/liveness';
import { reduced } from '../../core/promql/reduce';
import { quote } from '../../core/promql/selector';
import { nodesIn } from '../../core/promql/syntax';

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

/** The SLO's PromQL that cannot be reduced to counters. */
export function measuredQueriesOf({ indicator, groupBy }: Slo): string[] {
  return isMeasurable(indicator) ? queriesOf(reduced(indicator, groupBy).indicator) : [];
}

/** The labels that tell an SLO's groups apart, as far as the text of its queries shows them. */
export function groupLabels(slo: Slo): readonly string[] {
  const { indicator, groupBy } = slo;
  if (groupBy.length > 0 || !isMeasurable(indicator)) return groupBy;
  const written = measuredQueriesOf(slo)
    .flatMap((query) => nodesIn(query))
    .flatMap((node) => (node.kind === 'aggregate' && node.by) || []);
  return unique([...reduced(indicator, []).groupBy, ...written]);
}

/** Copies the group labels that a rule's own would overwrite, which would make groups collide. */
export function keepingGroups(query: string, groups: readonly string[]): string {
  return groups
    .filter((name) => OURS.includes(name))
    .reduce((inner, name) => {
      return `label_replace(${inner}, ${quote(exportedName(name, OURS))}, "$1", ${quote(name)}, "(.*)")`;
    }, query);
}

/** A group's value, in a template. Values are never expanded again. */
export function groupLookup(name: string): string {
  return `index $labels ${quote(OURS.includes(name) ? exportedName(name, OURS) : name)}`;
}

/**
 * An annotation or a routing label. A reference to one of the SLO's own labels is filled in here,
 * because the recorded series do not carry those. Other templates are text in our specs, and are
 * left to Prometheus in the files of tools that do the same.
 */
export function template(text: string, slo: Slo, groups: readonly string[]): string {
  const known = omitLabels({ ...routingLabels(slo), slo: slo.id }, groups);
  const parts = text.split(LABEL_REFERENCE).map((part, i) => {
    if (i % 2 === 0) return hasTemplates(slo) ? part : part.replace(/.+/g, literal);
    return Object.hasOwn(known, part) ? literal(known[part] ?? '') : `{{ ${groupLookup(part)} }}`;
  });
  return parts.join('');
}

export function hasTemplates({ format }: Slo): boolean {
  return format === 'sloth' || format === 'pyrra';
}

/** The spec's labels, then the rule's, then `own`. A group's label wins over the first two. */
export function alertLabels(
  slo: Slo,
  groups: readonly string[],
  rule: Pick<AlertRule, 'severity' | 'routing' | 'notify'>,
  own: Labels = {},
): Labels {
  const { severity = rule.severity, ...routes } = { ...slo.alertLabels, ...rule.routing };
  const written = {
    ...mapValues(routingLabels({ ...slo, alertLabels: {} }), literal),
    ...mapValues(routes, (text) => template(text, slo, groups)),
  };
  const exported = Object.entries(omitLabels(written, groups))
    .filter(([, text]) => text !== '')
    .map(([name, text]) => [exportedName(name, OURS), text] as const);
  return withoutEmptyLabels({
    ...Object.fromEntries(exported),
    slo: literal(slo.id),
    severity: template(severity, slo, groups),
    ...mapValues({ ...own, notify: unique([...slo.notify, ...rule.notify]).join(',') }, literal),
  });
}
