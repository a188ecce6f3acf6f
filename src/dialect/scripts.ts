import type { Dialect } from './dialect';

/** A setting of the connection that a script may change, and by which the migrator finds its own tables. */
export interface KeptSetting {
  /** Matches a script that may change it. */
  readonly mention: RegExp;
  readonly save: string;
  readonly restore: string;
}

const byId: Partial<Record<Dialect['id'], KeptSetting>> = {
  // Every file from pg_dump empties it.
  postgres: {
    mention: /search_path/i,
    save: "select pg_catalog.set_config('klein.search_path', pg_catalog.current_setting('search_path'), false)",
    restore: "select pg_catalog.set_config('search_path', pg_catalog.current_setting('klein.search_path'), false)",
  },
};

export function keptSettingOn({ id }: Dialect): KeptSetting | undefined {
  return byId[id];
}
