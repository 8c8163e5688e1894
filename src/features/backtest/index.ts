export { backtest } from './backtest';
export { suggestTarget } from './suggest';
export { backtestViews } from './view';
