import { unique } from '../../model/collections';
import { negated, type Term, WINDOW } from '../../model/indicator';
import { listOf } from '../../model/text';
import { grouped } from '../../promql/build';
import { type EventCount, parseQuery, parseSelector } from '../../promql/parse';
import { formatMatcher, formatSelector } from '../../promql/selector';
import { hasWindow } from '../../promql/window';
import { type Binding, inScope, refuseScope, type Sli } from '../binding';

const ROLES = ['good', 'bad', 'total'] as const;
type Role = (typeof ROLES)[number];
type Given = readonly [Role, EventCount];

/** Any two of `source.good`, `source.bad` and `source.total`. */
export function byCounts(binding: Binding): Sli {
  const given = ROLES.flatMap((role): Given[] => {
    const count = binding.source[role];
    return count ? [[role, count]] : [];
  });
  const groupBy = unique([...binding.groupBy, ...given.flatMap(([, count]) => count.groupBy)]);
  checkPair(given, binding);
  const queries = given.flatMap(([role, { terms }]) =>
    terms.flatMap((term) => (term.kind === 'query' ? { role, query: term.query } : [])),
  );
  for (const { role, query } of queries)
    checkKeepsLabels(query, groupBy, ['source', role], binding);
  if (queries.length > 0) refuseScope(binding, 'your own PromQL');

  const [good, bad, total] = ROLES.map((role) =>
    binding.source[role]?.terms.map((term) =>
      term.kind === 'counter' ? { ...term, selector: inScope(term.selector, binding) } : term,
    ),
  );
  return {
    indicator: {
      kind: 'events',
      bad: bad ?? [...(total ?? []), ...negated(good ?? [])],
      total: total ?? [...(good ?? []), ...(bad ?? [])],
    },
    groupBy,
    good: good && !(bad && total) ? described(good) : `the rest of ${described(total ?? [])}`,
    bad: bad ? described(bad) : `the rest of ${described(total ?? [])}`,
  };
}

function described(terms: readonly Term[]): string {
  const parts = terms.map((term) => {
    const text = term.kind === 'counter' ? formatSelector(term.selector) : term.query;
    const size = Math.abs(term.weight);
    return `${term.weight < 0 ? '-' : '+'} ${size === 1 ? '' : `${size} × `}${text}`;
  });
  return parts.join(' ').replace(/^\+ /, '');
}

function checkPair(given: readonly Given[], { report }: Binding): void {
  const [first, second] = given.slice(-2);
  if (first === undefined) return;
  if (second === undefined) {
    const others = ROLES.filter((role) => role !== first[0]).map((role) => `source.${role}`);
    const message = `source.${first[0]} alone gives no ratio`;
    const fix = `Add ${others.join(' or ')}.`;
    return report(['source', first[0]], { code: 'missing_key', message, fix, onKey: true });
  }
  if (identityOf(first[1]) === identityOf(second[1])) {
    const message = `source.${first[0]} and source.${second[0]} count the same events, so the SLI could never change`;
    const fix = `Narrow source.${first[0]} with a matcher on the label that tells them apart.`;
    report(['source', first[0]], { code: 'conflict', message, fix });
  }
  if (given.length === ROLES.length) {
    const message = 'source.good is not read, because bad and total already give the ratio';
    const problem = { code: 'unused_key', message, fix: 'Keep two of the three.', onKey: true };
    report(['source', 'good'], { ...problem, level: 'warning' });
  }
}

function identityOf({ terms }: EventCount): string {
  const parts = terms.map((term) => {
    if (term.kind === 'query') return `${term.weight} ${term.query.replaceAll(' ', '')}`;
    const { metric, matchers } = term.selector;
    return `${term.weight} ${metric} ${unique(matchers.map(formatMatcher)).sort().join()}`;
  });
  return parts.sort().join();
}

/** A query that sums a label away would put all its events in one nameless group. */
export function checkKeepsLabels(
  query: string,
  groupBy: readonly string[],
  path: readonly string[],
  { report }: Binding,
): void {
  const parsed = parseQuery(query);
  if ('problem' in parsed || parsed.value.expression.kind !== 'aggregate') return;
  const { name, by } = parsed.value.expression;
  const lost = groupBy.filter((label) => by && !by.includes(label));
  if (lost.length === 0 || /^(topk|bottomk|limit)/.test(name)) return;
  const message = `the results are grouped by ${listOf(lost)}, which this query does not keep`;
  report(path, { code: 'conflict', message, fix: `Write ${name} by (${groupBy.join(', ')}) (…).` });
}

/** A ratio that something else has already worked out. It has no event counts. */
export function byRatio(of: 'good' | 'bad', written: string, binding: Binding): Sli {
  const key = of === 'good' ? 'success_ratio' : 'error_ratio';
  checkKeepsLabels(written, binding.groupBy, ['source', key], binding);
  const share = `the share that ${written} gives, averaged over time; there are no event counts`;
  return {
    indicator: { kind: 'ratio', of, query: overWindow(written, binding) },
    good: of === 'good' ? share : 'the rest',
    bad: of === 'bad' ? share : 'the rest',
  };
}

/** A gauge's value at the end of a window says nothing of the rest, so it is averaged over it. */
function overWindow(query: string, binding: Binding): string {
  const gauge = parseSelector(query);
  if ('value' in gauge) {
    return `avg_over_time(${formatSelector(inScope(gauge.value, binding))}[${WINDOW}])`;
  }
  refuseScope(binding, 'your own PromQL');
  return hasWindow(query) ? query : `avg_over_time((${grouped(query, [])})[${WINDOW}:1m])`;
}
