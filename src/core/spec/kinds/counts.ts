import { unique } from '../../model/collections';
import { type EventsIndicator, negated, type Term, WINDOW } from '../../model/indicator';
import { listOf } from '../../model/text';
import { grouped } from '../../promql/build';
import { type EventCount, parseSelector } from '../../promql/parse';
import { formatMatcher, formatSelector } from '../../promql/selector';
import { expressionOf } from '../../promql/syntax';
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
  const [good, bad, total] = ROLES.map((role) =>
    binding.source[role]?.terms.map((term) => {
      if (term.kind === 'counter') return { ...term, selector: inScope(term.selector, binding) };
      checkOwnQuery(term.query, ['source', role], { ...binding, groupBy });
      return term;
    }),
  );
  const rest = `the rest of ${described(total ?? [])}`;
  return {
    indicator: eventsOf({ good, bad, total }),
    groupBy,
    good: good && !(bad && total) ? described(good) : rest,
    bad: bad ? described(bad) : rest,
  };
}

/** Any two of the three counts give the third. */
export function eventsOf(counts: Partial<Record<Role, readonly Term[]>>): EventsIndicator {
  const { good = [], total = [...good, ...(counts.bad ?? [])] } = counts;
  return { kind: 'events', bad: counts.bad ?? [...total, ...negated(good)], total };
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

/** PromQL that is run as written takes no scope, and must not sum the labels of the groups away. */
function checkOwnQuery(query: string, path: readonly string[], binding: Binding): void {
  refuseScope(binding, 'your own PromQL');
  const { name = '', by } = expressionOf(query) ?? {};
  const lost = binding.groupBy.filter((label) => by && !by.includes(label));
  if (lost.length === 0 || /^(topk|bottomk|limit)/.test(name)) return;
  const message = `the results are grouped by ${listOf(lost)}, which this query does not keep`;
  const fix = `Write ${name} by (${binding.groupBy.join(', ')}) (…).`;
  binding.report(path, { code: 'conflict', message, fix });
}

/** The gauge within the scope, if the query is a plain selector. Any other query is checked. */
export function gaugeIn(query: string, path: string[], binding: Binding): string | undefined {
  const gauge = parseSelector(query);
  if ('value' in gauge) return formatSelector(inScope(gauge.value, binding));
  checkOwnQuery(query, path, binding);
  return undefined;
}

/** A ratio that something else has already worked out. It has no event counts. */
export function byRatio(of: 'good' | 'bad', written: string, binding: Binding): Sli {
  const key = of === 'good' ? 'success_ratio' : 'error_ratio';
  const gauge = gaugeIn(written, ['source', key], binding);
  // A value at the end of a window says nothing of the rest, so it is averaged over it.
  const range = gauge ? `${gauge}[${WINDOW}]` : `(${grouped(written, [])})[${WINDOW}:1m]`;
  const query = !gauge && hasWindow(written) ? written : `avg_over_time(${range})`;
  const share = `the share that ${written} gives, averaged over time; there are no event counts`;
  return {
    indicator: { kind: 'ratio', of, query },
    good: 'the rest',
    bad: 'the rest',
    [of]: share,
  };
}
