/** Converts the files of earlier releases when they are opened. No other code knows their formats. */
import { readFile } from 'node:fs/promises';
import * as z from 'zod';
import type { Env } from '../model/environment';

/** Version 1 had no undelivered changes. Release 0.2 marked the files that it wrote as `scoped`. */
const notificationStateV1 = z.object({
  version: z.literal(1),
  scoped: z.boolean().default(false),
  receivers: z.array(z.object({ name: z.string(), told: z.array(z.unknown()) })),
});

/**
 * The text that a run's notification state is to be replaced with, or undefined if it is not old.
 *
 * Release 0.1 chose the file without regard to `SLO_DATASOURCE` and `SLO_TENANT`. So a run that has
 * no file yet starts from the one chosen without them, unless a later release has made that its own.
 */
export async function convertNotificationState(
  fileFor: (env: Env) => string,
  env: Env,
): Promise<string | undefined> {
  const textIn = (file: string): Promise<string | undefined> =>
    readFile(file, 'utf8').catch(() => undefined);
  const own = await textIn(fileFor(env));
  const text = own ?? (await textIn(fileFor({ ...env, SLO_DATASOURCE: '', SLO_TENANT: '' })));
  const { data: old } = notificationStateV1.safeParse(parseJson(text ?? ''));
  if (old === undefined || (own === undefined && old.scoped)) return undefined;
  const receivers = old.receivers.map((receiver) => ({ ...receiver, unsent: [] }));
  return `${JSON.stringify({ version: 2, receivers }, null, 2)}\n`;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
