/** `--output github`: annotations in the log, and Markdown as the step's summary. */
import { appendFile } from 'node:fs/promises';
import path from 'node:path';
import { causeOf } from '../core/model/diagnostic';
import type { Locate } from '../ui/github';
import { type Io, warn } from './io';

/** GitHub drops a summary of over 1 MiB whole. This leaves room for what else the step writes. */
const MOST_SUMMARY_BYTES = 900_000;

/** The summary only repeats the log, so failing to write it does not change the verdict. */
export async function appendStepSummary(markdown: string, io: Io): Promise<void> {
  const file = io.env.GITHUB_STEP_SUMMARY;
  if (!file) return;
  const bytes = Buffer.from(markdown);
  const kept = bytes.subarray(0, bytes.lastIndexOf('\n', MOST_SUMMARY_BYTES) + 1);
  const ending = kept.length < bytes.length ? '\nThe rest is in the log.\n' : '\n';
  await appendFile(path.resolve(io.cwd, file), kept.toString() + ending).catch((error: Error) => {
    warn(io, `cannot write the step summary: ${causeOf(error)}`);
  });
}

/** A step may run in a subfolder, but annotations name files from the repository's root. */
export function locator({ cwd, env }: Io): Locate {
  const root = env.GITHUB_WORKSPACE || cwd;
  return (file) => path.relative(root, path.resolve(cwd, file)).split(path.sep).join('/');
}
