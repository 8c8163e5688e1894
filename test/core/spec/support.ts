import { stringify } from 'yaml';
import type { Term } from '../../../src/core/model/indicator';
import type { Slo } from '../../../src/core/model/slo';
import { selects } from '../../../src/core/promql/match';
import { formatSelector } from '../../../src/core/promql/selector';
import type { SpecDefaults } from '../../../src/core/spec/defaults';
import { parseSpecs } from '../../../src/core/spec/parse';

export const MINIMAL = {
  name: 'Shop',
  success_definition: { http_status: { error: ['5xx'] } },
  target: { success_rate: '99.9%' },
};

type Keys = Record<string, unknown>;

/** The minimal spec with these keys laid over it. A key that is `undefined` is taken out. */
export function specText(keys: Keys = {}) {
  return stringify({ sli: { ...MINIMAL, ...keys } });
}

export function parse(spec: Keys | string | Buffer, defaults?: SpecDefaults) {
  const content = typeof spec === 'string' || Buffer.isBuffer(spec) ? spec : specText(spec);
  return parseSpecs([{ name: 'spec.yaml', content }], defaults);
}

/** The SLOs of a spec that must have no problems. */
export function slosOf(...args: Parameters<typeof parse>) {
  const { slos, diagnostics } = parse(...args);
  expect(diagnostics).toEqual([]);
  return slos;
}

export function sloOf(...args: Parameters<typeof parse>) {
  const slos = slosOf(...args);
  expect(slos).toHaveLength(1);
  return slos[0];
}

/** The one problem of a spec, with the text that it underlines. */
export function problemOf(...args: Parameters<typeof parse>) {
  const { diagnostics } = parse(...args);
  expect(diagnostics).toHaveLength(1);
  const [{ location, excerpt, ...problem }] = diagnostics;
  const start = location.column - 1;
  return { ...problem, ...location, marked: excerpt?.text.slice(start, start + excerpt.length) };
}

export function termsText(terms: readonly Term[]) {
  return terms.map((term) => {
    const text = term.kind === 'counter' ? formatSelector(term.selector) : term.query;
    return term.weight === 1 ? text : `${term.weight} * ${text}`;
  });
}

/** What one event of a series adds to these terms. */
export function weightIn(terms: readonly Term[], labels: Record<string, string>) {
  return terms.reduce((sum, term) => sum + (selects(term.selector, labels) ? term.weight : 0), 0);
}

/** How an SLO counts an event of the series with these labels. */
export function verdict({ indicator }: Slo, labels: Record<string, string>) {
  const series = { __name__: indicator.total[0].selector.metric, ...labels };
  const [bad, total] = [weightIn(indicator.bad, series), weightIn(indicator.total, series)];
  if (total === 0) return bad === 0 ? 'excluded' : 'bad, but not in the total';
  return bad === 0 ? 'good' : 'bad';
}
