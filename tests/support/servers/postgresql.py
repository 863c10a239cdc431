import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.servers.processes import MissingServer, Server, free_port, wait_for


def program(name):
    """Debian keeps the server's programs off the path."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name), reverse=True)
    if found := shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])):
        return found
    raise MissingServer(f"PostgreSQL is not installed: there is no {name}")


class PostgreSQL(Server):
    """`durable` has it write through to the disk and vacuum, which only a benchmark needs."""

    def __init__(self, durable=False):
        initdb, postgres = program("initdb"), program("postgres")
        self.folder = Path(tempfile.mkdtemp(prefix="epikal-postgresql-"))
        self.port, self._password = free_port(), secrets.token_hex(8)
        options = {"cwd": self.folder, "env": os.environ | {"LC_ALL": "C"}}
        password_file, data = self.folder / "password", self.folder / "data"
        password_file.write_text(self._password)
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.folder, password_file):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        create = [initdb, "-D", data, "-U", "epikal", "-E", "UTF8", "-A", "password", "--pwfile", password_file, "-N"]
        subprocess.run(create, check=True, capture_output=True, **options)
        settings = ["-h", "127.0.0.1", "-p", self.port, "-k", "", "-c", f"fsync={durable}"]
        # It would visit each of a test run's hundreds of databases every minute.
        settings += ["-c", f"autovacuum={durable}"]
        super().__init__([postgres, "-D", data, *settings], self.folder / "log", **options)

    def url(self, name):
        return f"postgresql://epikal:{self._password}@127.0.0.1:{self.port}/{name}"

    def start(self):
        super().start()
        wait_for(self._accepts_connections)
        return self

    def new_database(self, copy_of="template1"):
        """The URL of a database that is empty, or a copy of the idle one whose URL is given."""
        name = f"epikal_{secrets.token_hex(4)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {copy_of.rpartition('/')[2]}")
        return self.url(name)

    def crash(self):
        """Stop without a checkpoint or a goodbye, so that the next start has to recover."""
        self.stop(signal.SIGQUIT)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def _accepts_connections(self):
        self.require_running()
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True
