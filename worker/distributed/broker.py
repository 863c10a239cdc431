"""Wakes Celery workers.

A message only says that there is work, and the worker takes whichever job is next in the table. So losing a message, or
delivering it twice, changes nothing, and a job never waits in Redis behind the whole of a batch.
"""

from typing import Any
from urllib.parse import parse_qsl, urlencode

import structlog
from celery import Celery

from worker.background import Bell, Chores
from worker.checks import Check

log = structlog.get_logger()

QUEUE = "epikal"
TASK = "epikal.work"

# A woken worker goes on until the queue is empty, and the sweep wakes any workers beyond this number.
_MOST_MESSAGES_AT_ONCE = 32
# Without these, a Redis that is frozen holds a publisher for half a minute.
_IMPATIENT = {"socket_timeout": 1, "socket_connect_timeout": 1, "max_retries": 0}
_VERIFY = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
_LASTING = {
    "CERTIFICATE_VERIFY_FAILED": "Redis's certificate is not trusted, is out of date, or is for another host. "
    "To name a private authority, add ?ssl_ca_certs=FILE to EPIKAL_BROKER_URL",
    "invalid username-password": "Redis refuses the password in EPIKAL_BROKER_URL",
}


def _verifying(url: str) -> str:
    """Left to itself, Kombu accepts any certificate. A URL's own options replace all others, so ours go in it too."""
    if not url.startswith("rediss://"):
        return url
    address, _, query = url.partition("?")
    return f"{address}?{urlencode(_VERIFY | dict(parse_qsl(query)))}"


def celery_app(url: str) -> Any:
    url = _verifying(url)
    app = Celery("epikal", set_as_current=False)
    app.conf.update(
        broker_read_url=url,
        broker_write_url=url,
        task_default_queue=QUEUE,
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
    )
    return app


class Broker:
    """Publishes from a thread of its own, so that no request ever waits for Redis."""

    def __init__(self, url: str) -> None:
        self._app = celery_app(url)
        self._producer: Any = None
        self._bell = Bell(_MOST_MESSAGES_AT_ONCE)
        self._chores = Chores()
        self._chores.every(0, self._publish)

    def wake(self, count: int) -> None:
        self._bell.ring(count)

    def check(self) -> Check:
        try:
            with self._connect() as connection:
                return Check(bool(connection.default_channel.client.ping()))
        except Exception as error:
            # The error's own words name the host, and /readyz is open to all.
            return Check(False, next((cause for sign, cause in _LASTING.items() if sign in str(error)), None))

    def checks(self) -> dict[str, Check]:
        return {"broker": self.check()}

    def drain(self) -> None:
        """The workers are not this process's to stop."""

    def close(self) -> None:
        self._chores.stop()
        self._disconnect()

    def _publish(self) -> None:
        if not self._bell.answer(timeout=0.2):
            return
        try:
            self._producer = self._producer or self._app.amqp.Producer(self._connect(), auto_declare=False)
            self._app.send_task(TASK, producer=self._producer, retry=False, ignore_result=True)
        except Exception as error:
            # The job is safe in the table, and the sweep will ring again.
            log.warning("broker_unavailable", reason=str(error))
            self._disconnect()
            while self._bell.answer(timeout=0):
                pass

    def _connect(self) -> Any:
        return self._app.connection_for_write(transport_options=_IMPATIENT)

    def _disconnect(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            producer.connection.collect()
