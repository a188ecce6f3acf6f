import type { Knex } from 'knex';

const OWNER = Symbol('the knex of a builder that Klein has locked');
const taught = new WeakSet<object>();

interface Compiler {
  single: { waitMode?: string; [OWNER]?: Knex };
  forShare(): string;
}

/**
 * knex says `lock in share mode`, after which MySQL takes neither `nowait` nor `skip locked`. A subquery is compiled by
 * the client of the builder around it, so the wording goes on the compiler's class, for marked builders only.
 */
export function sayingForShare(builder: Knex.QueryBuilder, knex: Knex): void {
  Object(builder)._single[OWNER] = knex;
  const compilers: Compiler = Object.getPrototypeOf(knex.client.queryCompiler(builder));
  if (taught.has(compilers)) return;
  taught.add(compilers);
  const { forShare } = compilers;
  compilers.forShare = function (this: Compiler) {
    const { waitMode, [OWNER]: owner } = this.single;
    // Asked this late, because the server is known only once there is a connection.
    return waitMode && owner && !owner.client.isMariaDB ? 'for share' : forShare.call(this);
  };
}
