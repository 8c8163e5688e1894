/** Waivers and policies, as far as they are not the gate's business. */
import type { Config } from '../config/config';
import { type Diagnostic, UsageError } from '../model/diagnostic';
import type { Waiver } from '../model/policy';
import type { Slo } from '../model/slo';
import { closest } from '../model/text';
import { secondsOf } from '../model/time';
import { isSelected } from './project';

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
