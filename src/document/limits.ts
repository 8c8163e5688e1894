/** Far above what a real file needs, and low enough that a hostile one is refused at once. */
export const LIMITS = {
  fileBytes: 2 * 1024 * 1024,
  nesting: 64,
  /** Values in one file once its aliases are expanded. */
  values: 500_000,
  /** SLOs under one composite, through all its levels. */
  members: 1000,
} as const;
