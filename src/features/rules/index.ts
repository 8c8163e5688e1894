export { describeRule } from './alerts';
export { ruleFilesFor } from './files';
export { windowsOf } from './records';
export { type PrometheusRule, prometheusRuleOf } from './resources';
