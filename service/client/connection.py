"""Calls to a running service."""

import time
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import httpx

Document = dict[str, Any]

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_BUSY = (502, 503, 504)
_PATIENCE_SECONDS = 120


class Refused(Exception):
    """The service answered with a problem document, or could not be reached."""

    def __init__(self, problem: Document) -> None:
        super().__init__(problem["detail"])
        self.problem = problem


class Connection(httpx.Client):
    def __init__(self, url: str, key: str | None) -> None:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        # A proxy that is set for the internet cannot reach this machine's own ports.
        is_remote = httpx.URL(url).host not in _LOOPBACK
        super().__init__(base_url=url, headers=headers, timeout=httpx.Timeout(300, connect=10), trust_env=is_remote)

    def call(self, method: str, path: str, patience: float = 0, **options: Any) -> httpx.Response:
        """With `patience`, a service that is restarting is asked again for that many seconds."""
        deadline = time.monotonic() + patience
        while True:
            try:
                answer = self.request(method, path, **options)
            except httpx.TransportError as error:
                if time.monotonic() >= deadline:
                    fix = "Start it with `epikal serve`, or give its address with --url."
                    detail = f"The service at {self.base_url} does not answer ({error}). {fix}"
                    raise Refused({"code": "unreachable", "detail": detail}) from None
            else:
                if answer.is_success:
                    return answer
                if answer.status_code not in _BUSY or time.monotonic() >= deadline:
                    raise Refused(_problem(answer))
            time.sleep(1)

    def submit(self, route: str, body: bytes, key: str | None) -> Document:
        headers = {"Content-Type": "application/json", "Idempotency-Key": key or str(uuid4())}
        accepted: Document = self.call("POST", route, content=body, headers=headers).json()
        return accepted

    def follow(self, path: str, watch: Callable[[Document], None]) -> Document:
        """The job or batch once it has ended."""
        while True:
            state: Document = self.call("GET", path, _PATIENCE_SECONDS, headers={"Prefer": "wait=1"}).json()
            watch(state)
            if state["finished_at"] is not None:
                return state


def _problem(answer: httpx.Response) -> Document:
    if answer.headers.get("content-type", "").startswith("application/problem+json"):
        problem: Document = answer.json()
        return problem
    detail = f"{answer.url} answered {answer.status_code}, and not as epikal does. Check --url."
    return {"code": "unexpected_answer", "detail": detail}
