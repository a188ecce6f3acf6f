import { waiting, type Group } from '../command';
import { archive, unarchive } from './db-archive';
import { baseline } from './db-baseline';
import { check } from './db-check';
import { openConsole } from './db-console';
import { create } from './db-create';
import { diagram } from './db-diagram';
import { down } from './db-down';
import { drop } from './db-drop';
import { exportTable } from './db-export';
import { extension } from './db-extension';
import { importFile } from './db-import';
import { migrate } from './db-migrate';
import { pull } from './db-pull';
import { reset } from './db-reset';
import { rollback } from './db-rollback';
import { schema } from './db-schema';
import { seed } from './db-seed';
import { sync } from './db-sync';
import { status } from './db-status';
import { types } from './db-types';
import { up } from './db-up';
import { version } from './db-version';
import { endpoint } from './generate-endpoint';
import { migration } from './generate-migration';
import { model } from './generate-model';
import { relation } from './generate-relation';
import { init } from './init';
import { rabbitmq } from './rabbitmq';

export const commands: Group['commands'] = [
  init,
  {
    usage: 'generate',
    aliases: ['g', 'new'],
    summary: 'Write a model, a migration, a relation or an endpoint',
    commands: [model, migration, relation, endpoint],
  },
  {
    usage: 'db',
    summary: 'Migrate or inspect the database',
    commands: [
      migrate,
      rollback,
      up,
      down,
      status,
      check,
      baseline,
      version,
      schema,
      diagram,
      pull,
      types,
      seed,
      exportTable,
      importFile,
      sync,
      archive,
      unarchive,
      create,
      drop,
      extension,
      openConsole,
      reset,
    ].map(waiting),
  },
  rabbitmq,
];
