import { readFile } from 'node:fs/promises';
import { parseSpecs } from '../../spec/load';
import { exampleFile, type MainExample } from '../package/examples';
import type { Draft } from './drafts';

const PREFACE = `# A template. Put your own metrics and labels in place of these, and delete the conditions that
# you have no metric for. \`slo validate --live\` says what your server lacks.
#
`;

/** The example that the demo runs, so that a template is known to work. */
export async function draftTemplate(template: MainExample): Promise<Draft> {
  const name = `${template}.yaml`;
  const text = PREFACE + (await readFile(exampleFile(template), 'utf8'));
  const { slos } = parseSpecs([{ name, content: text }]);
  return { name, text, ids: slos.map(({ id }) => id), summary: [] };
}
