const Klein = require('klein/auto');

exports.Authors = Klein.model('authors', {
  relations: { posts: { hasMany: 'posts', dependent: true } },
  contexts: { default: ['name'] }, // so the email stays out of JSON
});

exports.Posts = Klein.model('posts', {
  relations: {
    author: { belongsTo: 'author' },
    comments: { hasMany: 'comments', dependent: true },
    tags: { hasAndBelongsToMany: 'tags' },
  },
  contexts: { default: ['title', 'published', 'author', 'tags', 'comments'] },
});

exports.Comments = Klein.model('comments', { contexts: { default: ['body'] } });

exports.Tags = Klein.model('tags', { contexts: { default: ['name'] } });
