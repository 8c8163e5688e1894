/** The targets that people choose, strictest first. */
const ROUND_TARGETS = [
  0.99999, 0.99995, 0.9999, 0.9995, 0.999, 0.998, 0.995, 0.99, 0.98, 0.95, 0.9,
];

/** A target that history only just met would be missed by the next bad day. */
const MOST_SPENT = 0.75;

/** Under a budget of fewer failures than this, each single one is an incident. */
const FEWEST_ALLOWED = 10;

/**
 * The strictest round target that each of these periods met with a quarter of its budget to spare.
 * Undefined when they hold too few events to tell, or would have missed even 90%.
 */
export function suggestTarget(
  periods: readonly { readonly total: number; readonly bad: number }[],
): number | undefined {
  const busy = periods.filter(({ total }) => total > 0);
  if (busy.length === 0) return undefined;
  return ROUND_TARGETS.find((target) =>
    busy.every(({ total, bad }) => {
      const allowedBad = Number((total * (1 - target)).toPrecision(9));
      return allowedBad >= FEWEST_ALLOWED && bad <= allowedBad * MOST_SPENT;
    }),
  );
}
