/** @param {import('knex').Knex} knex */
exports.up = async function (knex) {
  {{up}}
};

/** @param {import('knex').Knex} knex */
exports.down = async function (knex) {
  {{down}}
};
