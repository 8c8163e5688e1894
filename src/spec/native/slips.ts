import { unique } from '../../model/collections';
import { closest, listOf } from '../../model/text';
import { type Binding, boundLabel, DEFAULT_LABELS, filtersOf, labelOf } from './binding';
import { RESERVED_SCOPE_KEYS } from './scope';

/** Where users choose the keys and values, a slip is still valid, and changes what is counted. */
export function checkSlips(binding: Binding): void {
  checkLabelKeys(binding);
  checkScopeKeys(binding);
  checkScopeValues(binding);
}

function checkLabelKeys({ source, scope, report }: Binding): void {
  const known = unique([...DEFAULT_LABELS.keys(), ...Object.keys(scope)]);
  for (const key of Object.keys(source.labels ?? {})) {
    if (known.includes(key) || key === 'outcomes' || key.startsWith('x-')) continue;
    const meant = closest(key, known);
    const fix = meant ? `Did you mean "${meant}"?` : `The keys here are ${listOf(known)}.`;
    const message = `"${key}" is not a key of this spec that a label can be bound to`;
    report(['source', 'labels', key], { code: 'unknown_key', message, fix, onKey: true });
  }
}

function checkScopeKeys(binding: Binding): void {
  for (const key of Object.keys(binding.scope)) {
    const meant = closest(key, RESERVED_SCOPE_KEYS) ?? key;
    // Short words, such as "agents" and "events", are alike by chance.
    const isNear = meant !== key && key.length > 6 && Math.abs(meant.length - key.length) < 2;
    if (!isNear || boundLabel(binding, key) !== undefined) continue;
    binding.report(['scope', key], {
      level: 'warning',
      code: 'suspect_key',
      message: `scope.${key} selects by the label "${labelOf(binding, key)}"`,
      fix: `Did you mean "${meant}"? If not, name the label in source.labels.`,
      onKey: true,
    });
  }
}

/** Curly quotes and invisible spaces come along with text from a document or a web page. */
const PASTED = /^[“”„‘’].*[“”‘’]$|[\u00a0\u200b]/;

function checkScopeValues(binding: Binding): void {
  for (const { key, values } of filtersOf(binding)) {
    for (const value of values.filter((one) => PASTED.test(one))) {
      binding.report(['scope', key], {
        level: 'warning',
        code: 'suspect_value',
        message: `${value} has curly quotes or an unusual space, which the label must have too`,
        fix: 'Type the value again, with straight quotes or none.',
      });
    }
  }
}
