export { add, addRule, init, list, remove, removeRule, updateRule } from './topology';
export type { SchemaDefinition } from './schema/types';
export type { AddOptions, CommandOptions, RemoveOptions, RemoveRuleOptions, RuleOptions } from './topology';
export type { AddResult, InitResult, RemoveResult, RemoveRuleResult, RuleResult } from './topology';
export type { Instance, Route, Rule, Topology } from './topology';
