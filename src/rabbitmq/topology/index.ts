export { add } from './add';
export { init } from './init';
export { list } from './list';
export { remove } from './remove';
export { addRule, removeRule, updateRule } from './rules';
export type * from './types';
