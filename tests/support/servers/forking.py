"""Runs `epikal` in a fork of a process that has imported it already. The imports are most of what a start costs."""

import atexit
import multiprocessing.connection
import os
import site
import subprocess
import sys
import threading
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.servers.processes import Server

# Nothing here may import `models.runner`, which a fork must be free to replace.
_IMPORTED = [
    *(f"service.cli.{name}" for name in ("serve", "worker", "migrate", "keys", "organisations", "submit")),
    *("worker.distributed.broker", "celery.apps.worker", "celery.worker.consumer", "celery.concurrency.prefork"),
    *("kombu.transport.redis", "psycopg", "sqlalchemy.dialects.postgresql.psycopg", "httpcore"),
    *("uvloop", "uvicorn.protocols.http.httptools_impl", "anyio._backends._asyncio"),
]
# An exit code can be read only once, and starting a fork reads those of all the others.
_EXIT_CODES = threading.Lock()


def can_fork(environment):
    """A setting such as PYTHONIOENCODING is read only when the interpreter starts."""
    ours = (name for name in environment if name.startswith("PYTHON") and name != "PYTHONPATH")
    return all(environment[name] == os.environ.get(name) for name in ours)


class Fork:
    """As much of `subprocess.Popen` as the tests use. Output is added to the files that are named."""

    def __init__(self, command, stdout, stderr, env, cwd):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_IMPORTED)
        for path in (stdout, stderr):
            path.touch()
        self._process = context.Process(target=_run, args=(command, stdout, stderr, env, cwd), daemon=True)
        with _EXIT_CODES:
            self._process.start()
        self.args, self.pid = command, self._process.pid
        self.terminate, self.kill = self._process.terminate, self._process.kill

    def poll(self):
        with _EXIT_CODES:
            return self._process.exitcode

    def wait(self, timeout=None):
        if not multiprocessing.connection.wait([self._process.sentinel], timeout):
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)


class ForkedServer(Server):
    """Only its first start is a fork. Forks hash alike, which would hide something stored that depends on a hash."""

    def start(self):
        if self.process or not can_fork(self.options["env"]):
            return super().start()
        self.process = Fork(self.command, self.log_path, self.log_path, **self.options)
        return self


def run_forked(command, env, cwd, timeout=None):
    """As `subprocess.run`, with the output captured as text."""
    with TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        code = Fork(command, *outputs, env, cwd).wait(timeout)
        return subprocess.CompletedProcess(command, code, *(path.read_text() for path in outputs))


def _run(command, stdout, stderr, env, cwd):
    for path, stream in ((stdout, sys.stdout), (stderr, sys.stderr)):
        with path.open("ab") as file:
            os.dup2(file.fileno(), stream.fileno())
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = command
    sys.path[:0] = filter(None, env.get("PYTHONPATH", "").split(os.pathsep))
    sys.modules.pop("sitecustomize", None)
    site.execsitecustomize()

    from service.cli import main

    try:
        main(prog_name="epikal")
    finally:
        atexit._run_exitfuncs()
