export { type Operator, startOperator } from './operator';
export { readResources, type Resource } from './resources';
