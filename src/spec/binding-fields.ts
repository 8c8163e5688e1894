import * as z from 'zod';
import type { ParseProblem } from '../model/diagnostic';
import type { Selector } from '../model/indicator';
import { descendants } from '../promql/expression';
import { parseQuery, parseSelector } from '../promql/parse';
import { tidyQuery } from '../promql/window';
import { choice, mapping, oneOrMany, parsed, reject, text } from './fields';

export const selector = parsed<Selector>((input) => {
  const result = parseSelector(input);
  if ('value' in result) return result;
  return { problem: { fix: 'Write it like requests_total{job="shop"}.', ...result.problem } };
}, 'invalid_promql');

export const labelName = parsed<string>((input) => {
  const value = input.trim();
  if (value !== '' && value !== '__name__' && !/[\p{Cc},={}"]/u.test(value)) return { value };
  const fix = 'Write one name, such as handler. Several go in a list: [handler, zone].';
  return { problem: { message: `"${input}" is not a label name`, fix } };
});

/** From a spec's key, such as `endpoints`, to the label that holds its values. */
export const labelBindings = z.record(z.string(), labelName);

/** Free labels that results carry, for filters and roll-ups. */
export const resultLabels = z.record(z.string(), text);

export const counts = choice(['cumulative', 'per_push']);

export const whenDown = choice(['ignore', 'bad']);

const values = oneOrMany(text).optional();

export const outcomes = mapping({ success: values, error: values, excluded: values }).check(
  (context) => {
    const listOfValue = new Map<string, string>();
    for (const [list, items = []] of Object.entries(context.value)) {
      items.forEach((value, index) => {
        const earlier = listOfValue.get(value) ?? list;
        listOfValue.set(value, earlier);
        if (earlier === list) return;
        const message = `"${value}" is listed under both ${earlier} and ${list}`;
        reject(context, { code: 'conflict', message, fix: 'Keep it in one list.' }, [list, index]);
      });
    }
  },
);

export type Outcomes = z.output<typeof outcomes>;

/** A problem in PromQL that may hold the window, with a way to find it. */
export function inQuery(problem: ParseProblem, input: string): { problem: ParseProblem } {
  const fix = /\{\{ *\.window|\[window\]|\$__\w+/i.test(input)
    ? 'Write the range as [{{window}}].'
    : 'Try the query in the Prometheus UI, with 5m in place of {{window}}.';
  return { problem: { fix, ...problem } };
}

/** PromQL that gives one value for each series, on one line. */
export const query = parsed<string>((input) => {
  const result = parseQuery(input);
  if ('problem' in result) return inQuery(result.problem, input);
  if (descendants(result.value.expression).some(({ kind }) => kind === 'selector')) {
    return { value: tidyQuery(input) };
  }
  const fix = 'Name the metric to read. The objective goes under "target".';
  return { problem: { message: 'the query reads no metric', fix } };
}, 'invalid_promql');
