"""The three databases that SeisComP runs on. The servers are the distribution's, on loopback in a throwaway folder."""

import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import pg8000.native
import pymysql
import pytest

from tests.live.waiting import free_port, wait_until

on_each_database = pytest.mark.parametrize(
    "system",
    ["sqlite", *(pytest.param(kind, marks=pytest.mark.long) for kind in ("mariadb", "postgresql"))],
    indirect=True,
)


class Database:
    """An empty one with SeisComP's tables. Queries name the columns as SQLite has them."""

    def __init__(self, driver, source, query):
        self.driver, self.source, self.query, self.url = driver, source, query, f"{driver}://{source}"


class SQLite(Database):
    def __init__(self, installation, folder):
        self._path = folder / "seiscomp.db"
        super().__init__("sqlite3", f"{self._path}?sync=false", self._query)  # as the servers, it waits for no disk
        with closing(sqlite3.connect(self._path)) as database:
            database.executescript("PRAGMA synchronous=OFF;" + (installation / "share/db/sqlite3.sql").read_text())
            database.execute("PRAGMA journal_mode=WAL")  # so that a test's reading never blocks scmaster's writing

    def _query(self, sql):
        with closing(sqlite3.connect(self._path, timeout=30)) as database:
            return database.execute(sql).fetchall()


class _Server:
    def __init__(self, installation):
        if not list(installation.glob(f"share/plugins/**/db{self.driver}.so")):
            pytest.skip(f"the SeisComP in {installation} has no {self.driver} plugin")
        places = [os.environ["PATH"], "/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin")))]
        self._programs = [shutil.which(name, path=os.pathsep.join(places)) for name in self.programs]
        if not all(self._programs):
            pytest.skip(f"no {type(self).__name__} server is installed")
        self._schema = (installation / "share/db" / self.schema).read_text()
        self._names = (f"test{number}" for number in count())
        self.port = free_port()

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        user = "nobody" if os.geteuid() == 0 else None  # neither server runs as root
        if user:
            shutil.chown(self._folder.name, user)
        set_up, serve = self._commands(*self._programs, self._folder.name)
        subprocess.run(set_up, user=user, cwd=self._folder.name, check=True, capture_output=True)
        self._process = subprocess.Popen(serve, user=user, cwd=self._folder.name, stderr=subprocess.DEVNULL)
        wait_until(self._answers, "the database server")
        return self

    def __exit__(self, *_):
        self._process.send_signal(self.stop_signal)
        self._process.wait()
        self._folder.cleanup()

    def _answers(self):
        try:
            return self._run(None, "SELECT 1")
        except (pymysql.Error, pg8000.native.Error):
            return False

    def create(self):
        self._run(None, f"CREATE DATABASE {(name := next(self._names))}{self.collation}")
        self._run(name, self._schema)
        return Database(self.driver, f"sysop:sysop@127.0.0.1:{self.port}/{name}", self._reader(name))

    def _reader(self, name):
        return lambda sql: self._run(name, sql)


class MariaDB(_Server):
    driver, schema, programs = "mysql", "mysql.sql", ("mariadb-install-db", "mariadbd")
    collation, stop_signal = " CHARACTER SET utf8mb4 COLLATE utf8mb4_bin", signal.SIGTERM

    def _commands(self, install, server, folder):
        Path(folder, "init.sql").write_text("GRANT ALL ON *.* TO sysop@'127.0.0.1' IDENTIFIED BY 'sysop';\n")
        # A server that starts removes the temporary tables that it finds, also those of another.
        common = "--no-defaults", f"--datadir={folder}/data", f"--tmpdir={folder}", "--skip-name-resolve"
        network = "--bind-address=127.0.0.1", f"--port={self.port}", f"--socket={folder}/socket"
        return [install, *common], [
            server, *common, *network, f"--init-file={folder}/init.sql", "--innodb-flush-log-at-trx-commit=0"
        ]  # fmt: skip

    def _run(self, name, sql):
        login = {"host": "127.0.0.1", "port": self.port, "user": "sysop", "password": "sysop", "database": name}
        flags = pymysql.constants.CLIENT.MULTI_STATEMENTS
        with pymysql.connect(**login, client_flag=flags, autocommit=True) as connection, connection.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())


class PostgreSQL(_Server):
    driver, schema, programs = "postgresql", "postgres.sql", ("initdb", "postgres")
    collation, stop_signal = "", signal.SIGINT

    def _commands(self, initdb, server, folder):
        Path(folder, "password").write_text("sysop")
        login = "--username=sysop", f"--pwfile={folder}/password", "--auth=scram-sha-256"
        return [initdb, f"{folder}/data", *login, "--encoding=UTF8", "--no-locale", "--no-sync"], [
            server, "-D", f"{folder}/data", "-h", "127.0.0.1", "-p", str(self.port), "-k", folder, "-F"
        ]  # fmt: skip

    def _run(self, name, sql):
        with pg8000.native.Connection("sysop", "127.0.0.1", name or "postgres", self.port, "sysop") as connection:
            return list(map(tuple, connection.run(sql) or ()))

    def _reader(self, name):
        """Its columns' names start with m_, so the tests read through views that have the plain ones."""
        renamed = "format('%I AS %I', column_name, regexp_replace(column_name, '^m_', ''))"
        tables = self._run(
            name,
            f"SELECT table_name, string_agg({renamed}, ',') "
            "FROM information_schema.columns WHERE table_schema = 'public' GROUP BY table_name",
        )
        views = (f'CREATE VIEW plain."{table}" AS SELECT {columns} FROM public."{table}";' for table, columns in tables)
        self._run(name, "CREATE SCHEMA plain;" + "".join(views))
        return lambda sql: self._run(name, f"SET search_path = plain; {sql}")
