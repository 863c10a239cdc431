import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass(frozen=True)
class Call:
    path: str
    headers: dict
    body: bytes
    at: float


class Receiver(ThreadingHTTPServer):
    """Takes webhooks on loopback. It answers with each of `statuses` in turn, and then with the last for ever."""

    def __init__(self, *statuses, headers=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}/hook"
        self.statuses = list(statuses or [204])
        self.headers = headers or {}
        self.answering = threading.Lock()
        """Hold it to keep the answers back."""
        self.calls = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        statuses = self.server.statuses
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        status = statuses.pop(0) if len(statuses) > 1 else statuses[0]
        self.server.calls.append(Call(self.path, dict(self.headers), body, time.monotonic()))
        with self.server.answering:
            self.send_response(status)
        for name, value in self.server.headers.items():
            self.send_header(name, value)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass
