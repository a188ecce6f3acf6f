# Installs and starts the servers that the tests need, and exports their URLs. A URL that is set already is kept.

install_debian() {
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"
}

listening() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# wait_for NAME COMMAND...
wait_for() {
  for _ in $(seq 90); do
    "${@:2}" >/dev/null 2>&1 && return
    sleep 1
  done
  echo "$1 did not start." >&2
  exit 1
}

# Without a prebuilt binary, better-sqlite3 is compiled.
{ command -v g++ && command -v make && command -v python3 && command -v git; } >/dev/null ||
  install_debian g++ make python3 git

if [ -z "${KLEIN_TEST_PG_URL:-}" ]; then
  if ! listening 5432; then
    command -v pg_ctlcluster >/dev/null || install_debian postgresql
    listening 5432 || pg_ctlcluster --skip-systemctl-redirect "$(ls /etc/postgresql | tail -n 1)" main start
  fi
  wait_for PostgreSQL pg_isready -h 127.0.0.1
  as_postgres() { (cd / && runuser -u postgres -- psql -qtAc "$1"); }
  [ -n "$(as_postgres "select 1 from pg_roles where rolname = 'klein_ci'")" ] ||
    as_postgres "create role klein_ci superuser login password 'klein_ci'"
  export KLEIN_TEST_PG_URL=postgres://klein_ci:klein_ci@127.0.0.1:5432/postgres
fi

if [ -z "${KLEIN_TEST_MYSQL_URL:-}" ]; then
  if ! listening 3306; then
    [ -x /usr/sbin/mariadbd ] || install_debian mariadb-server
    install -d -o mysql /run/mysqld
    start-stop-daemon --start --oknodo --background --exec /usr/sbin/mariadbd
  fi
  wait_for MariaDB mariadb -e 'select 1'
  mariadb -e "create user if not exists klein_ci@'127.0.0.1' identified by 'klein_ci';
    grant all on *.* to klein_ci@'127.0.0.1'"
  export KLEIN_TEST_MYSQL_URL=mysql://klein_ci:klein_ci@127.0.0.1:3306/mysql
fi
