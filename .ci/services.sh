# Starts throwaway servers for the tests, on free ports, and exports their URLs. A URL that is set already is kept.
# Their data is never synced, and is in memory where there is room.

server_pids=() server_signals=() server_folders=() rabbitmq_boot=()

install_debian() {
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"
}

# prepare_server USER: sets `folder`, `port`, `password`, and `as`, the prefix that runs a command as the server's user.
prepare_server() {
  local parent=/tmp
  [ "$(df -k --output=avail /dev/shm 2>/dev/null | tail -n 1)" -ge 2000000 ] 2>/dev/null && parent=/dev/shm
  folder=$(mktemp -d -p "$parent" klein-ci-XXXXXX)
  server_folders+=("$folder")
  port=$(node -e "require('./test/support/free-port').freePort().then((port) => console.log('%s', port))")
  password=$(node -p "require('crypto').randomUUID()")
  as=(env -C /)
  if [ "$EUID" = 0 ]; then
    chown "$1" "$folder"
    as+=(setpriv --reuid "$1" --regid "$1" --clear-groups)
  fi
}

# give_up NAME
give_up() {
  cat "$folder/log" >&2
  echo "$1 did not start." >&2
  exit 1
}

# wait_for NAME PID COMMAND...
wait_for() {
  for _ in $(seq 300); do
    "${@:3}" >/dev/null 2>&1 && return
    kill -0 "$2" 2>/dev/null || break
    sleep 0.3
  done
  give_up "$1"
}

start_postgres() {
  local folder port password as bin
  compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || install_debian postgresql
  bin=$(dirname "$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1)")
  prepare_server postgres
  echo "$password" | "${as[@]}" tee "$folder/password" >/dev/null
  # The tests connect thousands of times, and SCRAM is slow by design.
  "${as[@]}" "$bin/initdb" -D "$folder/data" --no-sync --locale=C.UTF-8 --username=klein_ci --auth=md5 \
    --pwfile="$folder/password" >"$folder/log" 2>&1 || give_up PostgreSQL
  # With its symbols bound at the start, no connection's process has to bind them again.
  LD_BIND_NOW=1 "${as[@]}" "$bin/postgres" -D "$folder/data" -h 127.0.0.1 -p "$port" -k "$folder" \
    -c fsync=off -c full_page_writes=off -c max_wal_size=256MB >>"$folder/log" 2>&1 &
  server_pids+=($!) server_signals+=(QUIT)
  wait_for PostgreSQL $! "$bin/pg_isready" -h 127.0.0.1 -p "$port"
  export KLEIN_TEST_PG_URL=postgres://klein_ci:$password@127.0.0.1:$port/postgres
}

start_mariadb() {
  local folder port password as
  [ -x /usr/sbin/mariadbd ] || install_debian mariadb-server
  prepare_server mysql
  local settings=(--no-defaults --datadir="$folder/data" --skip-name-resolve --debug-no-sync
    --innodb-flush-method=nosync --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=0 --innodb-file-per-table=0)
  "${as[@]}" mariadb-install-db "${settings[@]}" --skip-test-db >"$folder/log" 2>&1 || give_up MariaDB
  echo "grant all on *.* to klein_ci@'127.0.0.1' identified by '$password' with grant option;" | "${as[@]}" tee "$folder/init.sql" >/dev/null
  "${as[@]}" /usr/sbin/mariadbd "${settings[@]}" --bind-address=127.0.0.1 --port="$port" --socket="$folder/socket" \
    --tmpdir="$folder" --character-set-server=utf8mb4 --init-file="$folder/init.sql" >>"$folder/log" 2>&1 &
  server_pids+=($!) server_signals+=(QUIT)
  wait_for MariaDB $! mariadb --no-defaults -h 127.0.0.1 -P "$port" -u klein_ci -p"$password" -e 'select 1'
  export KLEIN_TEST_MYSQL_URL=mysql://klein_ci:$password@127.0.0.1:$port/mysql
}

start_redis() {
  local folder port password as
  prepare_server redis
  "${as[@]}" /usr/bin/redis-server --bind 127.0.0.1 --port "$port" --requirepass "$password" --dir "$folder" --save '' \
    >"$folder/log" 2>&1 &
  server_pids+=($!) server_signals+=(TERM)
  wait_for Redis $! redis-cli -h 127.0.0.1 -p "$port" ping
  export KLEIN_TEST_REDIS_URL=redis://:$password@127.0.0.1:$port
}

# It takes seconds to boot, so this does not wait. `wait_for_servers` does.
start_rabbitmq() {
  local folder port password as
  prepare_server "$EUID"
  node test/support/rabbitmq-server.js "$folder" "$port" "$password" >"$folder/log" 2>&1 &
  server_pids+=($!) server_signals+=(QUIT)
  rabbitmq_boot=($! "$folder")
  export KLEIN_TEST_AMQP_URL=amqp://klein:$password@127.0.0.1:$port
}

start_servers() {
  # Whatever the URL, some tests run a RabbitMQ or a Redis of their own. With this variable they fail rather than skip.
  [ -x /usr/lib/rabbitmq/bin/rabbitmq-server ] || install_debian rabbitmq-server
  [ -x /usr/bin/redis-server ] || install_debian redis-server
  export KLEIN_TEST_OWN_BROKER=required

  [ -n "${KLEIN_TEST_AMQP_URL:-}" ] || start_rabbitmq
  [ -n "${KLEIN_TEST_REDIS_URL:-}" ] || start_redis
  [ -n "${KLEIN_TEST_PG_URL:-}" ] || start_postgres
  [ -n "${KLEIN_TEST_MYSQL_URL:-}" ] || start_mariadb
}

wait_for_servers() {
  [ ${#rabbitmq_boot[@]} != 0 ] || return 0
  local folder=${rabbitmq_boot[1]}
  wait_for RabbitMQ "${rabbitmq_boot[0]}" grep 'Server startup complete' "$folder/log"
}

stop_servers() {
  local index
  # Each takes its signal as the order to stop without waiting for its clients.
  for index in "${!server_pids[@]}"; do
    kill "-${server_signals[index]}" "${server_pids[index]}" 2>/dev/null || true
    wait "${server_pids[index]}" || true
  done
  rm -rf "${server_folders[@]}"
}
