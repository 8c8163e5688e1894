/** Waivers and policies, as far as they are not the gate's business. */
import type { Config, Selection } from '../config/config';
import { type Diagnostic, UsageError } from '../model/diagnostic';
import { type Policy, policyLines, type Waiver } from '../model/policy';
import type { Slo } from '../model/slo';
import { closest, listOf } from '../model/text';
import { secondsOf } from '../model/time';
import { isSelected } from './filter';

/** Adds what the config says of an SLO. A later policy wins over an earlier, and the spec's over all. */
export function withConfig(slo: Slo, config: Config): Slo {
  const selects = ({ selection }: { selection: Selection }): boolean => isSelected(slo, selection);
  const entries = config.policies.filter(selects);
  const layers = [...entries, slo].flatMap(({ policy }) => policy ?? []);
  const waivers = config.waivers.filter(selects).map(({ waiver }) => waiver);
  const configured = {
    ...slo,
    ...(config.publicUrl && { url: `${config.publicUrl}/slo/${encodeURIComponent(slo.id)}` }),
    ...(layers.length > 0 && { policy: layers.reduce((under, over) => ({ ...under, ...over })) }),
    ...(waivers.length > 0 && { waivers }),
  };
  return entries.filter(({ isEnforced }) => isEnforced).reduce(withEnforced, configured);
}

const STRICTNESS: Readonly<Record<string, number>> = {
  never: 0,
  critical: 1,
  warning: 2,
  off: -Infinity,
};

/** Replaces each setting that is more lenient than the enforced one, and notes that it did. */
function withEnforced(slo: Slo, { policy }: { readonly policy: Policy }): Slo {
  // `fail_on: never` would turn off the minimum budget too.
  const least: Policy = {
    ...(typeof policy.minBudget === 'number' && { failOn: 'critical' }),
    ...policy,
  };
  const rank = (value: Policy[keyof Policy]): number => STRICTNESS[String(value)] ?? Number(value);
  const keys = (Object.keys(least) as (keyof Policy)[]).filter(
    (key) => rank(slo.policy?.[key]) < rank(least[key]),
  );
  if (keys.length === 0) return slo;
  const pick = (from?: Policy): Policy => Object.fromEntries(keys.map((key) => [key, from?.[key]]));
  const [enforced, own] = [least, slo.policy].map((one) => listOf(policyLines(pick(one))));
  const message = `The config enforces ${enforced}, in place of ${own}.`;
  return {
    ...slo,
    policy: { ...slo.policy, ...pick(least) },
    notes: [...slo.notes, { code: 'policy_enforced', message }],
  };
}

export function waiverForRun(reason: string): Waiver {
  if (reason.trim() === '') {
    throw new UsageError('--waive needs a reason, such as "Security fix".');
  }
  return { reason: reason.trim(), from: null, until: null, approvedBy: null };
}

/** Warnings about the waivers and policies of the config that have no effect. */
export function adviseOnConfig(config: Config, slos: readonly Slo[], at: number): Diagnostic[] {
  const expired = config.waivers.filter(({ waiver }) => secondsOf(waiver.until) <= at);
  const unmatched = (kind: string, entries: Config['policies' | 'waivers']): Diagnostic[] =>
    entries
      .filter(({ selection }) => !slos.some((slo) => isSelected(slo, selection)))
      .map(({ selection: { ids, labels }, location }) => {
        const known = slos.map(({ id }) => id);
        const meant = ids[0] && !known.includes(ids[0]) && closest(ids[0], known);
        return {
          level: 'warning',
          code: `unmatched_${kind}`,
          message: `the ${kind} for ${[...ids, ...labels].join(', ')} matches none of these SLOs`,
          fix: meant ? `Did you mean ${meant}?` : 'Correct its id or labels, or remove it.',
          location,
        };
      });
  return [
    ...expired.map(({ waiver, location }): Diagnostic => {
      const message = `the waiver "${waiver.reason}" expired at ${waiver.until}`;
      const fix = 'Remove it, or give it a later "until".';
      return { level: 'warning', code: 'expired_waiver', message, fix, location };
    }),
    ...unmatched(
      'waiver',
      config.waivers.filter((entry) => !expired.includes(entry)),
    ),
    ...unmatched('policy', config.policies),
  ];
}
