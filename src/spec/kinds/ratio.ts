import { WINDOW } from '../../model/indicator';
import { grouped } from '../../promql/build';
import { parseSelector } from '../../promql/parse';
import { formatSelector } from '../../promql/selector';
import { hasWindow } from '../../promql/window';
import { type Binding, inScope, refuseScope } from '../native/binding';
import { checkKeepsLabels } from './counts';
import type { Measure } from './measure';

/** A ratio that something else has already worked out. It has no event counts. */
export function byRatio(of: 'good' | 'bad', written: string, binding: Binding): Measure {
  const key = of === 'good' ? 'success_ratio' : 'error_ratio';
  checkKeepsLabels(written, binding.groupBy, ['source', key], binding);
  const share = `the share that ${written} gives, averaged over time; there are no event counts`;
  return {
    indicator: { kind: 'ratio', of, query: overWindow(written, binding) },
    good: of === 'good' ? share : 'the rest',
    bad: of === 'bad' ? share : 'the rest',
  };
}

/** Read only at the end of a window, a gauge would hide what happened within it. */
function overWindow(query: string, binding: Binding): string {
  const gauge = parseSelector(query);
  if ('value' in gauge) {
    return `avg_over_time(${formatSelector(inScope(gauge.value, binding))}[${WINDOW}])`;
  }
  refuseScope(binding, 'your own PromQL');
  return hasWindow(query) ? query : `avg_over_time((${grouped(query, [])})[${WINDOW}:1m])`;
}
