/** @typedef {{{type}}} Handle */

/** @param {Handle} {{handle}} */
exports.up = async function ({{handle}}) {
  {{up}}
};

/** @param {Handle} {{handle}} */
exports.down = async function ({{handle}}) {
  {{down}}
};
