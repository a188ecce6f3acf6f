/** @typedef {{{type}}} Handle */

/** @param {Handle} {{handle}} */
export async function up({{handle}}) {
  {{up}}
}

/** @param {Handle} {{handle}} */
export async function down({{handle}}) {
  {{down}}
}
