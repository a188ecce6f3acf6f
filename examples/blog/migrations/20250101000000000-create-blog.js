function keyAndTimestamps(table) {
  table.uuid('id').notNullable().primary();
  table.datetime('createdAt', { precision: 3 });
  table.datetime('updatedAt', { precision: 3 });
}

/** @param {import('knex').Knex} knex */
exports.up = async function (knex) {
  await knex.schema.createTable('authors', (table) => {
    keyAndTimestamps(table);
    table.string('name').notNullable();
    table.string('email').notNullable().unique();
  });
  await knex.schema.createTable('posts', (table) => {
    keyAndTimestamps(table);
    table.uuid('authorId').notNullable().index().references('authors.id');
    table.string('title').notNullable();
    table.boolean('published').notNullable().defaultTo(false);
  });
  await knex.schema.createTable('comments', (table) => {
    keyAndTimestamps(table);
    table.uuid('postId').notNullable().index().references('posts.id');
    table.text('body').notNullable();
  });
  await knex.schema.createTable('tags', (table) => {
    keyAndTimestamps(table);
    table.string('name').notNullable().unique();
  });
  await knex.schema.createTable('posts_tags', (table) => {
    table.uuid('postId').notNullable().references('posts.id');
    table.uuid('tagId').notNullable().index().references('tags.id');
    table.primary(['postId', 'tagId']);
  });
};

/** @param {import('knex').Knex} knex */
exports.down = async function (knex) {
  for (const table of ['posts_tags', 'tags', 'comments', 'posts', 'authors']) await knex.schema.dropTable(table);
};
