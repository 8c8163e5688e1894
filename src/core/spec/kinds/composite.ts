import * as z from 'zod';
import { oneOrMore, positiveNumber, word } from '../../document/fields';
import { listOf } from '../../model/text';
import { type Binding, type PendingComposite, refuseScope, type Sli } from '../binding';
import { block, isProseKey } from '../prose';

const id = word.describe('The id of another SLO.');
const bareId = id.transform((slo) => ({ slo, weight: 1 }));

export const weightedSchema = oneOrMore(
  z.union([block({ slo: id, weight: positiveNumber.default(1) }), bareId]),
);

export const journeySchema = oneOrMore(
  z.union([block({ slo: id }).transform(({ slo }) => ({ slo, weight: 1 })), bareId]),
);

/** An SLI over other SLOs: a weighted sum of their errors, or the product of their successes. */
export function byMembers(
  method: PendingComposite['method'],
  members: PendingComposite['members'],
  binding: Binding,
): Sli {
  refuseScope(binding, 'the members of a composite');
  const misplaced = {
    source: Object.keys(binding.source).some((key) => !isProseKey(key)),
    group_by: binding.groupBy.length > 0,
  };
  for (const [key, isGiven] of Object.entries(misplaced)) {
    if (!isGiven) continue;
    const message = `a composite has no ${key} of its own`;
    binding.report([key], {
      code: 'conflict',
      message,
      fix: 'Set it on the members.',
      onKey: true,
    });
  }
  const indicator = { kind: 'pending', method, members } as const;
  if (method === 'journey') {
    const steps = listOf(members.map(({ slo }) => slo));
    const good = `journeys that pass every step: the product of the success rates of ${steps}`;
    return { indicator, good, bad: 'journeys that fail at any step' };
  }
  const weighted = listOf(members.map(({ slo, weight }) => `${slo} × ${weight}`));
  return {
    indicator,
    good: "the rest of the members' events",
    bad: `the bad events of ${weighted}`,
  };
}
