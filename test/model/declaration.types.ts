import Klein from 'klein';

Klein.model('posts', {
  columns: { id: 'increments', authorId: { references: 'users', onDelete: 'set null' } },
  indexes: ['id', ['id', 'authorId'], { columns: 'authorId', unique: true }],
});
// @ts-expect-error no such type
Klein.model('posts', { columns: { title: 'strng' } });
// @ts-expect-error no such option
Klein.model('posts', { columns: { title: { type: 'text', requried: true } } });
// @ts-expect-error no such action
Klein.model('posts', { columns: { authorId: { references: 'users', onDelete: 'delete' } } });
