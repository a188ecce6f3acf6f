// What a sample may use without declaring it. samples.test.ts gives the same names to the samples that it runs.
declare const Klein: typeof import('klein');
declare const raw: typeof Klein.raw;

declare const Users: import('klein').Model;
declare const Posts: import('klein').Model;
declare const Teams: import('klein').Model;
declare const Projects: import('klein').Model;

declare const user: import('klein').Row;
declare const post: import('klein').Row;
declare const team: import('klein').Row;
