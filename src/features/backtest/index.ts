export { backtest } from './backtest';
export { suggestTarget } from './suggest';
