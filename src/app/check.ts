import { boundariesFor } from '../engine/boundaries';
import type { CheckReport } from '../model/result';
import type { Slo } from '../model/slo';
import { formatInstant } from '../model/time';
import type { Context } from './context';
import { judge, type JudgeOptions } from './judge';
import { observe } from './observe';

/** Judges every SLO at the context's instant. A failure is a result too, so this has them all. */
export async function check(
  slos: readonly Slo[],
  context: Context,
  { policy = {}, ...options }: JudgeOptions = {},
): Promise<CheckReport> {
  const { at, timezone } = context;
  const measurements = await observe(slos, (slo) => boundariesFor(slo, at), context);
  const results = slos.flatMap((slo, i) =>
    measurements[i] ? judge(slo, measurements[i], at, { ...options, policy, timezone }) : [],
  );
  return { schemaVersion: 1, evaluatedAt: formatInstant(at), results };
}
