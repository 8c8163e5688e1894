/** A report may have thousands of results. Their long lists stay compressed until they are read. */
import { deflateSync, inflateSync } from 'node:zlib';
import type { PeriodResult } from './types';

const LISTS = ['days', 'burnDown'] as const;

/** For each result, its lists in the order of `LISTS`. */
const stored = new WeakMap<object, readonly Uint8Array[]>();

/** All results share these, since getters of their own would be as large as what they save. */
const GETTERS: PropertyDescriptorMap = Object.fromEntries(
  LISTS.map((name, i) => {
    function get(this: object): unknown {
      return JSON.parse(inflateSync(stored.get(this)?.[i] as Uint8Array).toString());
    }
    return [name, { get, enumerable: true }];
  }),
);

/** The same result in a tenth of the memory. */
export function compressed(result: PeriodResult): PeriodResult {
  const { days, burnDown, ...rest } = result;
  stored.set(
    rest,
    // Copied, since zlib returns a view of a much larger buffer.
    [days, burnDown].map((list) => new Uint8Array(deflateSync(JSON.stringify(list), { level: 1 }))),
  );
  return Object.defineProperties(rest, GETTERS) as PeriodResult;
}
