import type { Matcher, Selector } from '../model/indicator';
import { printable } from '../model/text';

const PLAIN_LABEL = /^[a-zA-Z_]\w*$/;
const PLAIN_METRIC = /^[a-zA-Z_:][\w:]*$/;
const RESERVED = /^(bool|on|ignoring|group_left|group_right|atan2|inf|nan|and|or|unless)$/i;

/** A PromQL string, safe to print. Its escapes are a superset of JSON's. */
export function quote(text: string): string {
  return printable(JSON.stringify(text));
}

/** Quoted only where needed, because servers before Prometheus 3 reject quoted names. */
export function labelName(name: string): string {
  return PLAIN_LABEL.test(name) ? name : quote(name);
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&');
}

export function formatMatcher({ label, op, value }: Matcher): string {
  return `${labelName(label)}${op}${quote(value)}`;
}

export function formatSelector({ metric, matchers }: Selector): string {
  const parts = matchers.map(formatMatcher);
  if (PLAIN_METRIC.test(metric) && !RESERVED.test(metric)) {
    return parts.length === 0 ? metric : `${metric}{${parts.join(',')}}`;
  }
  return `{${[`__name__=${quote(metric)}`, ...parts].join(',')}}`;
}

export function narrowed(selector: Selector, ...matchers: readonly Matcher[]): Selector {
  return { metric: selector.metric, matchers: [...selector.matchers, ...matchers] };
}

/** Matches exactly these texts. */
export function oneOf(label: string, values: readonly string[]): Matcher {
  const [only] = values;
  if (only !== undefined && values.length === 1) return { label, op: '=', value: only };
  return { label, op: '=~', value: values.map(escapeRegex).join('|') };
}

const OPPOSITE = { '=': '!=', '!=': '=', '=~': '!~', '!~': '=~' } as const;

export function opposite(matcher: Matcher): Matcher {
  return { ...matcher, op: OPPOSITE[matcher.op] };
}

/** The matcher for the values that this one names, whether it keeps them or leaves them out. */
export function positive(matcher: Matcher): Matcher {
  return matcher.op.startsWith('!') ? opposite(matcher) : matcher;
}

/** ` by (a, b) `, or nothing without labels: `sum${byClause(labels)}(…)`. */
export function byClause(labels: readonly string[]): string {
  return labels.length === 0 ? '' : ` by (${labels.map(labelName).join(', ')}) `;
}
