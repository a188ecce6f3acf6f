import type { Schema } from './suite';

export function stamps(table) {
  table.datetime('createdAt', { precision: 3 });
  table.datetime('updatedAt', { precision: 3 });
}

export const blog: Schema = {
  teams(table) {
    table.increments();
    table.string('name');
    stamps(table);
  },
  users(table) {
    table.increments();
    table.string('name');
    table.string('email').unique();
    table.integer('age');
    table.string('role').notNullable().defaultTo('member');
    table.jsonb('settings');
    table.integer('teamId').unsigned().references('teams.id');
    stamps(table);
  },
  profiles(table) {
    table.increments();
    table.string('bio');
    table.integer('userId').unsigned().unique().references('users.id');
    stamps(table);
  },
  posts(table) {
    table.increments();
    table.string('title').notNullable();
    table.integer('userId').unsigned().references('users.id');
    stamps(table);
  },
  comments(table) {
    table.increments();
    table.string('body');
    table.integer('postId').unsigned().notNullable().references('posts.id');
    stamps(table);
  },
  projects(table) {
    table.uuid('id').primary();
    table.string('name');
    stamps(table);
  },
  projects_users(table) {
    table.integer('userId').unsigned().notNullable().references('users.id');
    table.uuid('projectId').notNullable().references('projects.id');
    table.primary(['userId', 'projectId']);
  },
};

/** The blog's models. `more` adds to the definitions, by table. */
export function blogModels(Klein, more: Record<string, any> = {}) {
  const define = (table, relations) =>
    Klein.model(table, { ...more[table], relations: { ...relations, ...more[table]?.relations } });
  return {
    Teams: define('teams', { users: { hasMany: 'users' } }),
    Users: define('users', {
      team: { belongsTo: 'team' },
      profile: { hasOne: 'profile' },
      posts: { hasMany: 'posts' },
      projects: { hasAndBelongsToMany: 'projects' },
    }),
    Profiles: define('profiles', { user: { belongsTo: 'user' } }),
    Posts: define('posts', { user: { belongsTo: 'user' }, comments: { hasMany: 'comments' } }),
    Comments: define('comments', { post: { belongsTo: 'post' } }),
    Projects: define('projects', { users: { hasAndBelongsToMany: 'users' } }),
  };
}
