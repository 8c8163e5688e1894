/** What an SLO counts, in the words of `slo explain`. */
import { isLink } from '../../../core/model/paging';
import type { GatedResult } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { secondsOf } from '../../../core/model/time';
import { type Content, type Markup, markup } from '../../../ui/html/markup';
import { explainAll, whatCounts } from '../../explain';
import { oneLine } from '../../report';

export function definitionCard(slo: Slo, { annotations = {}, period }: GatedResult): Content {
  const [explanation] = explainAll([slo], secondsOf(period.end), period).slos;
  if (explanation === undefined) return undefined;
  const { objective, sources, documentation, queries, location } = explanation;
  const code = (text: string): Markup =>
    markup`<pre>${text.split('\n').map((line) => markup`${line}\n`)}</pre>`;
  const terms = (pairs: readonly (readonly [string, readonly Content[]])[]): Markup[] =>
    pairs
      .filter(([, lines]) => lines.length > 0)
      .map(
        ([term, lines]) =>
          markup`<dt>${term}</dt><dd>${lines.map((line) => markup`<div>${line}</div>`)}</dd>`,
      );
  const prose = terms([
    ['Objective', objective],
    ...whatCounts(explanation),
    ...Object.entries(annotations).map(
      ([name, text]) =>
        [name, [isLink(text) ? markup`<a href="${text}">${text}</a>` : oneLine(text)]] as const,
    ),
    ['Spec', [markup`<code>${location.file}:${location.line}</code>`]],
  ]);
  const promql = terms([
    ...Object.entries(sources).map(([name, lines]) => [name, lines.map(code)] as const),
    ...queries
      .slice(0, 1)
      .map(({ window, errorRatio }) => [`Error ratio, ${window}`, [code(errorRatio)]] as const),
  ]);
  const passages = terms(
    documentation.map(({ heading: term, lines }) => [term, lines.map(oneLine)]),
  );
  const fold = (id: string, title: string, items: readonly Markup[]): Content =>
    items.length > 0 &&
    markup`<details id="${id}"><summary>${title}</summary><dl class="terms">${items}</dl></details>`;
  return markup`<section id="definition" class="card definition"><h2>What counts</h2><dl class="terms">${prose}</dl>
    ${fold('promql', 'Selectors and PromQL', promql)}${fold('documentation', 'More from the spec', passages)}</section>`;
}
