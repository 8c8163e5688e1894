import * as z from 'zod';
import { oneOrMore, positiveNumber, word } from '../../document/fields';
import type { Selector } from '../../model/indicator';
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
  immediateAlerts: readonly { readonly selector?: Selector }[],
  binding: Binding,
): Sli {
  refuseScope(binding, 'the members of a composite');
  const refuse = (what: string, ...path: (string | number)[]): undefined => {
    const [message, fix] = [`a composite has no ${what} of its own`, 'Set it on the members.'];
    binding.report(path, { code: 'conflict', message, fix, onKey: true });
  };
  if (!Object.keys(binding.source).every(isProseKey)) refuse('source', 'source');
  if (binding.groupBy.length > 0) refuse('group_by', 'group_by');
  for (const [index, { selector }] of immediateAlerts.entries()) {
    if (selector) refuse('immediate alerts', 'alerting', 'immediate_alerts', index, 'metric');
  }
  const indicator = { kind: 'pending', method, members } as const;
  if (method === 'journey') {
    const steps = listOf(members.map(({ slo }) => slo));
    const good = `journeys that pass every step: the product of the success rates of ${steps}`;
    return { indicator, good, bad: 'journeys that fail at any step' };
  }
  const weighted = listOf(members.map(({ slo, weight }) => `${slo} × ${weight}`));
  const good = "the rest of the members' events";
  return { indicator, good, bad: `the bad events of ${weighted}` };
}
