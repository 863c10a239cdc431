import secrets
import shutil

import redis

from tests.support.servers.processes import MissingServer, Server, free_port, wait_for


class Redis(Server):
    """It saves nothing, so it comes back empty from a restart."""

    def __init__(self, folder):
        if not (program := shutil.which("redis-server")):
            raise MissingServer("Redis is not installed: there is no redis-server")
        port, password = free_port(), secrets.token_hex(8)
        self.url = f"redis://:{password}@127.0.0.1:{port}/0"
        settings = ["--bind", "127.0.0.1", "--port", port, "--requirepass", password, "--save", ""]
        super().__init__([program, *settings], folder / "redis.log", cwd=folder)

    def start(self):
        super().start()
        wait_for(self._answers)
        return self

    def client(self):
        return redis.Redis.from_url(self.url)

    def _answers(self):
        self.require_running()
        try:
            with self.client() as client:
                return client.ping()
        except redis.ConnectionError:
            return False
