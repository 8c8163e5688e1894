const { default: Sequencer } = require('@jest/test-sequencer');

/** Short files that run long. */
const SLOW = /\/(package|scraped|pages|demo|examples|backtest|migrate|\S+\.property)\.test\.ts$/;

/** Without timings, as on a fresh machine, Jest goes by size, and would end on these alone. */
module.exports = class extends Sequencer {
  sort(tests) {
    const isSlow = ({ path }) => Number(SLOW.test(path));
    return super.sort(tests).sort((a, b) => isSlow(b) - isSlow(a));
  }
};
