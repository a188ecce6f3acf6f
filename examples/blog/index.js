const Klein = require('klein/auto');
const { Authors, Posts, Tags } = require('./models');

const email = 'ada@example.com';

async function main() {
  // An earlier run's author goes, and her posts and their comments go with her.
  await Authors.destroy(await Authors.where({ email }).all());

  // One call saves five tables, in one transaction.
  const engines = (await Tags.where({ name: 'engines' }).first()) ?? { name: 'engines' };
  const ada = await Authors.create({
    name: 'Ada',
    email,
    posts: [
      { title: 'Notes on the Analytical Engine', published: true, tags: [engines], comments: [{ body: 'Splendid.' }] },
      { title: 'Bernoulli numbers', tags: [engines] },
    ],
  });
  console.log(`\nSaved ${ada.get('name')} and her ${ada.get('posts').size} posts.`);

  // A record remembers its row, so the save writes only what changed.
  const draft = await Posts.where({ authorId: ada.get('id'), published: false }).first();
  const edited = draft.set('published', true);
  console.log(`\nPublishing "${draft.get('title')}" changes`, Posts.changes(edited).toJS());
  await Posts.save(edited);

  // Each relation costs one statement, however many posts there are.
  const posts = await Posts.where({ published: true }).include('author', 'tags', 'comments').order('title').all();
  console.log('\nPublished posts:');
  console.dir(Posts.json(posts), { depth: null });
}

main()
  .catch((error) => {
    console.error(error instanceof Klein.KleinError ? error.message : error);
    process.exitCode = 1;
  })
  .finally(() => Klein.disconnect());
