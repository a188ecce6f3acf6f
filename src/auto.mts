import './auto.js';

export { default } from './index.mjs';
export * from './index.mjs';
