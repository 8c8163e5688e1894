import { setFlagsFromString } from 'node:v8';

/** The V8 of Node 20. Later ones have a cheaper compiler for warm code, and no such flag. */
const IS_EAGER = process.versions.v8.startsWith('11.3.');

/** Bytes of bytecode that a function runs before it is optimised. */
const [USUAL, PATIENT] = [67_584, 1_000_000];

/** A short run ends before optimised code pays off, and spends a third of its time making it. */
export function optimiseOnlyHotCode(): void {
  if (IS_EAGER) setFlagsFromString(`--interrupt-budget=${PATIENT}`);
}

/** Node's own modules come compiled, but V8 accepts that code only under its usual flags. */
export function withUsualFlags<T>(work: () => T): T {
  if (IS_EAGER) setFlagsFromString(`--interrupt-budget=${USUAL}`);
  try {
    return work();
  } finally {
    optimiseOnlyHotCode();
  }
}
