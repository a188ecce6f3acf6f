// Runs a RabbitMQ that shares nothing with the machine's own, for broker.ts and .ci/services.sh.
//
//   node rabbitmq-server.js FOLDER PORT PASSWORD [SETTING...]
//
// Its user is `klein`. A setting is an Erlang term, such as `{consumer_timeout, 1000}`. SIGTERM shuts the broker down in
// order. SIGQUIT kills it, as does the end of a parent that forked this process. The data stays in FOLDER.
//
// KLEIN_TEST_RABBITMQ_SERVER is the path of another `rabbitmq-server` to run, such as a newer one. Its folder comes first
// on the broker's PATH, so an Erlang that is installed beside it is used.
const { spawn } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const { existsSync, writeFileSync } = require('node:fs');
const { delimiter, dirname, join, resolve } = require('node:path');
const { freePort } = require('./free-port');

/** Debian's script on the PATH changes to the user `rabbitmq`, so the one behind it comes first. */
const installed = ['/usr/lib/rabbitmq/bin', ...(process.env.PATH ?? '').split(delimiter)]
  .map((folder) => join(folder, 'rabbitmq-server'))
  .find(existsSync);
const named = process.env.KLEIN_TEST_RABBITMQ_SERVER;
const executable = named ? resolve(named) : installed;
if (named && !existsSync(executable)) {
  throw new Error(
    `There is no ${executable}. Set KLEIN_TEST_RABBITMQ_SERVER to the path of a rabbitmq-server, or unset it.`,
  );
}

async function serve(folder, port, password, ...settings) {
  if (!executable) throw new Error('rabbitmq-server is not installed.');
  const file = (name, text) => (writeFileSync(join(folder, name), text, { mode: 0o600 }), join(folder, name));
  const rabbit = [
    `{tcp_listeners, [{"127.0.0.1", ${port}}]}`,
    '{default_user, <<"klein">>}',
    `{default_pass, <<"${password}">>}`,
    ...settings,
  ];
  if (!existsSync(join(folder, '.erlang.cookie'))) file('.erlang.cookie', randomUUID());
  const env = {
    PATH: [dirname(executable), process.env.PATH].join(delimiter),
    LANG: 'C.UTF-8',
    HOME: folder,
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: await freePort(),
    ERL_FLAGS: '-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}',
    RABBITMQ_DIST_PORT: await freePort(),
    RABBITMQ_NODENAME: `klein${port}@localhost`,
    RABBITMQ_CONF_ENV_FILE: join(folder, 'none'),
    RABBITMQ_CONFIG_FILE: file('rabbitmq.config', `[{rabbit, [${rabbit.join(', ')}]}].`),
    RABBITMQ_ADVANCED_CONFIG_FILE: join(folder, 'none'),
    RABBITMQ_CONFIG_FILES: join(folder, 'none'),
    RABBITMQ_ENABLED_PLUGINS_FILE: file('enabled_plugins', '[].'),
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: folder,
    RABBITMQ_LOGS: '-',
    // With this the script becomes the broker, and does not stay between it and our signals.
    RABBITMQ_ALLOW_INPUT: 'true',
    RABBITMQ_SERVER_ERL_ARGS: '-noinput +Bd +S 1 +SDcpu 1 +SDio 2 +sbwt none +sbwtdcpu none +sbwtdio none',
  };

  const options = { env, cwd: folder, stdio: ['ignore', 'inherit', 'inherit'] };
  const children = [spawn('epmd', options), spawn(executable, options)];
  const kill = () => children.forEach((child) => child.kill('SIGKILL'));
  for (const event of ['SIGQUIT', 'SIGINT', 'SIGHUP', 'disconnect', 'exit']) process.on(event, kill);
  process.on('SIGTERM', () => children[1].kill('SIGTERM'));

  const exits = children.map((child) => once(child, 'exit'));
  await Promise.race(exits);
  kill();
  await Promise.all(exits);
  process.exit();
}

module.exports = { executable };
if (require.main === module) void serve(...process.argv.slice(2));
