import json
import os
import subprocess
import sys
from pathlib import Path

import httpx

from store import schema
from store.database import Database
from tests.support.servers.forking import ForkedServer, can_fork, run_forked
from tests.support.servers.processes import Server, free_port, wait_for
from tests.support.servers.redis import Redis

EPIKAL = Path(sys.executable).with_name("epikal")


class Deployment:
    """epikal, started with its own commands: embedded or, given a PostgreSQL server, with Redis and a Celery worker.

    Keywords are settings, so `max_states=5` sets EPIKAL_MAX_STATES. `scripted` swaps the mathematics for
    `tests/support/scripted`, whose workers start at once and do as a job's labels say. `forked` saves the commands
    their imports, so it is not for measuring time or memory.
    """

    def __init__(self, folder, postgresql=None, *, scripted=False, forked=False, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.postgresql = postgresql
        self._is_forked = forked
        self.redis = Redis(self.folder) if postgresql else None
        defaults = {"data_dir": self.folder / "data", "workers": 1}
        if postgresql:
            defaults |= {"database_url": postgresql.new_database(), "broker_url": self.redis.url}
        self.environment = {
            name: value for name, value in os.environ.items() if name == "EPIKAL_CACHE_DIR" or "EPIKAL" not in name
        }
        self.environment |= {f"EPIKAL_{name.upper()}": str(value) for name, value in (defaults | settings).items()}
        # Without cached bytecode, each start would spend seconds compiling the libraries.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        if scripted:
            paths = [str(Path(__file__).parents[1] / "scripted"), self.environment.get("PYTHONPATH")]
            self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.gateway = self._server("gateway", "serve", "--port", port)
        self.nodes = []
        self.database = Database(self.environment.get("EPIKAL_DATABASE_URL") or self.data_dir / "epikal.sqlite3")

    @property
    def data_dir(self):
        return Path(self.environment["EPIKAL_DATA_DIR"])

    def start(self, ready=True):
        """Without `ready`, it returns once the gateway answers, whether or not a worker is warm."""
        if self.postgresql:
            self.redis.start()
            schema.migrate(self.database)
            self.add_node()
        self.gateway.start()
        self.wait_until("/readyz" if ready else "/healthz")
        return self

    def add_node(self):
        self.nodes.append(self._server(f"worker{len(self.nodes)}", "worker").start())
        return self.nodes[-1]

    def wait_until(self, route="/readyz"):
        def answers():
            self.gateway.require_running()
            if self.nodes and not any(node.is_running for node in self.nodes):
                self.nodes[-1].require_running()
            try:
                return self.client.get(route).is_success
            except httpx.TransportError:
                return False

        wait_for(answers, seconds=280)

    def command(self, *arguments, check=True, **options):
        """Run `epikal` with this deployment's settings."""
        command, place = list(map(str, (EPIKAL, *arguments))), {"env": self.environment, "cwd": self.folder}
        if self._is_forked and options.keys() <= {"timeout"} and can_fork(self.environment):
            done = run_forked(command, **place | options)
        else:
            done = subprocess.run(command, **place | {"capture_output": True, "text": True} | options)
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def submit(self, request, **options):
        """The id of the job."""
        answer = self.client.post("/v1/jobs", json=request, **options)
        assert answer.is_success, answer.text
        return answer.json()["id"]

    def ended(self, subject_id, route="jobs", headers=None):
        """The job, or with `route="batches"` the batch, once it has ended."""

        def has_ended():
            answer = self.client.get(f"/v1/{route}/{subject_id}", headers={"Prefer": "wait=10"} | (headers or {}))
            assert answer.status_code in (200, 202, 503), answer.text
            return answer.json() if answer.json()["status"] in ("succeeded", "failed", "cancelled") else None

        return wait_for(has_ended, seconds=280)

    def run(self, request, headers=None):
        """The job, which must succeed, and its result."""
        job = self.ended(self.submit(request, headers=headers), headers=headers)
        assert job["status"] == "succeeded", job
        return job, self.client.get(f"/v1/jobs/{job['id']}/result", headers=headers).json()

    @property
    def log(self):
        return "".join(server.log for server in (self.gateway, *self.nodes) if server.process)

    def events(self, name):
        """The structured log's lines for this event."""
        return [json.loads(line) for line in self.log.splitlines() if f'"event": "{name}"' in line]

    def close(self):
        self.client.close()
        self.database.close()
        for server in filter(None, (self.gateway, *self.nodes, self.redis)):
            server.kill()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    def _server(self, name, *arguments):
        kind = ForkedServer if self._is_forked else Server
        return kind([EPIKAL, *arguments], self.folder / f"{name}.log", env=self.environment, cwd=self.folder)
