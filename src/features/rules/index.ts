export { describeRule } from './alerts';
export { windowsOf } from './records';
export { prometheusRuleOf, ruleFilesFor } from './rules';
