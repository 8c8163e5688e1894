export { jsonSchema, validate } from './validate';
