"""`epikal serve`."""

import os
import socket
import threading
from contextlib import closing
from types import FrameType

import click
import uvicorn

from service.app import create_app
from service.cli.demo import show_demo
from service.cli.startup import configured, workers_option
from service.http.access import is_loopback
from store import keys
from worker.dispatcher import Dispatcher
from worker.startup import open_database

_SECONDS_TO_FINISH_REQUESTS = 10


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, dispatcher: Dispatcher) -> None:
        super().__init__(config)
        self._dispatcher = dispatcher

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Uvicorn's own handler raises the signal again once it has stopped, which would cut the workers' drain short.
        self.force_exit, self.should_exit = self.should_exit, True
        self._dispatcher.drain()


@click.command("serve")
@click.option("--host", default="127.0.0.1", show_default=True, help="Where to listen. Beyond loopback needs a key.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any free one.")
@workers_option
@click.option("--demo", is_flag=True, help="Send a bundled example through the API, and print the answer.")
def command(host: str, port: int, workers: int | None, demo: bool) -> None:
    """Serve the API and the web page.

    Without EPIKAL_BROKER_URL it also runs the workers, and without EPIKAL_DATABASE_URL it keeps its data in SQLite.
    """
    if demo:
        # The answer would otherwise be lost among the log's lines.
        os.environ.setdefault("EPIKAL_LOG_LEVEL", "warning")
    with configured(workers=workers) as settings, closing(open_database(settings)) as database:
        if not is_loopback(host) and not keys.ever_made(database):
            raise click.ClickException(
                f"Without an API key the service listens only on loopback, since anyone who can reach {host} "
                "could read and erase everything. Run `epikal keys create` first."
            )
        with _listen(host, port) as listener, closing(Dispatcher(settings, database)) as dispatcher:
            config = uvicorn.Config(
                create_app(settings, database, dispatcher),
                log_config=None,
                log_level="warning",
                access_log=False,
                server_header=False,
                ws="none",
                # Longer than clients and proxies keep a connection, or one could be closed just as it is used again.
                timeout_keep_alive=75,
                timeout_graceful_shutdown=_SECONDS_TO_FINISH_REQUESTS,
            )
            address = _address(listener)
            click.echo(f"epikal is listening on {address}")
            if demo:
                threading.Thread(target=show_demo, args=(address,), daemon=True).start()
            _Server(config, dispatcher).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    """Before the workers start, so that a port that is taken is reported at once."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        # Not by `os.strerror`, which knows none of Windows's errors of sockets.
        cause = str(error.strerror).partition(" (while attempting")[0].rstrip(".")
        fix = "Choose another with --host or --port (with make: `make run PORT=8001`)."
        raise click.ClickException(f"Cannot listen on {host}, port {port}: {cause}. {fix}") from None
    # Without it, an answer's body would wait for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
