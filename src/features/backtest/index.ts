export { backtest, backtestResults, replayBoundaries, replaySpan } from './backtest';
export { suggestTarget } from './suggest';
export { backtestViews } from './view';
