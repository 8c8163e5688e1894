import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { ROOT } from '../support/files';

const FENCE = /^( *)```ya?ml *(.*)\n([^]*?)^\1```$/gm;

/**
 * The YAML examples of a page. A fence marked `yaml` is a whole spec, `yaml keys` is laid over a
 * minimal one, `yaml config` is a whole slo.config.yaml, and `yaml other` is anything else.
 */
export function examplesIn(page: string) {
  const markdown = readFileSync(join(ROOT, page), 'utf8');
  return [...markdown.matchAll(FENCE)].map(({ 1: indent, 2: mark, 3: body, index }) => {
    const place = `${page}:${markdown.slice(0, index).split('\n').length}`;
    const text = body.replace(new RegExp(`^${indent}`, 'gm'), '');
    if (mark === 'keys') return { place, kind: 'spec', text: overMinimalSpec(parse(text)) };
    return { place, kind: mark || 'spec', text };
  });
}

function overMinimalSpec(keys) {
  const { good, bad, total, success_ratio, error_ratio, outcomes } = keys.source ?? {};
  const hasKind = good ?? bad ?? total ?? success_ratio ?? error_ratio ?? outcomes;
  const kind = hasKind ? {} : { success_definition: { http_status: { error: ['5xx'] } } };
  const target = keys.targets ? {} : { target: '99.9%' };
  return stringify({ sli: { name: 'Example', ...kind, ...target, ...keys } });
}
