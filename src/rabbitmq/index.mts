export { add, addRule, init, list, remove, removeRule, updateRule } from './index.js';
export type { SchemaDefinition } from './index.js';
export type { AddOptions, CommandOptions, RemoveOptions, RemoveRuleOptions, RuleOptions } from './index.js';
export type { AddResult, InitResult, RemoveResult, RemoveRuleResult, RuleResult } from './index.js';
export type { Instance, Route, Rule, Topology } from './index.js';
