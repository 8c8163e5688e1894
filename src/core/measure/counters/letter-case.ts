/** Azure Monitor ignores letter case in matchers. Its series must be sorted into terms in the same way. */
import { entryOf, groupBy, unique, uniqueBy } from '../../model/collections';
import { type Labels, labelValue } from '../../model/labels';
import type { Span } from '../../model/time';
import { accepts, lowerCased } from '../../promql/match';
import { formatMatcher, narrowed } from '../../promql/selector';
import { seriesCountBy } from '../query-runner';
import type { Scan, ScanSelector } from './plan';

/** Where only letter case keeps a returned value from matching, the server says whether it does. */
export async function learnLetterCase(
  scan: Scan,
  returned: readonly { readonly of: ScanSelector; readonly labels: Labels }[],
  span: Span,
): Promise<void> {
  if (scan.ignoresCase !== undefined) return;
  for (const [{ selector, terms }, rows] of groupBy(returned, ({ of }) => of)) {
    const values = new Map<string, string[]>();
    const lettered = terms
      .flatMap(({ matchers }) => matchers)
      .filter(({ value }) => /\p{L}/u.test(value));
    for (const { label, op, value } of uniqueBy(lettered, formatMatcher)) {
      const matcher = { label, value, op: op.endsWith('~') ? '=~' : '=' } as const;
      const inLowerCase = lowerCased(matcher);
      const differsInCase = (text: string): boolean =>
        accepts(inLowerCase, text.toLowerCase()) && !accepts(matcher, text);
      const found = entryOf(values, label, () =>
        unique(rows.map(({ labels }) => labelValue(labels, label))),
      );
      if (!found.some(differsInCase)) continue;
      const query = { selector: narrowed(selector, matcher), span, isDivisible: true };
      const [answer = []] = await scan.runner.fetchEach([
        { ...query, expression: seriesCountBy([label]) },
      ]);
      scan.ignoresCase = answer.some(({ labels }) => differsInCase(labelValue(labels, label)));
      return;
    }
  }
}
