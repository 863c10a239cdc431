"""The settings that the store and the workers read. Each is also a variable: `data_dir` is `EPIKAL_DATA_DIR`."""

import base64
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl

import psutil
from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from store.database import Database

_HOST = re.compile(r"([a-z0-9._-]+|\[[0-9a-f:.]+\])(:\d+)?")
_SHORTEST_SECRET = 24
_CERTIFICATE_RULES = ("required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE")


def _usable_cores() -> int:
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="EPIKAL_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    data_dir: Path = Field(default=Path("epikal-data"), description="The folder of the SQLite database.")
    database_url: str | None = Field(
        default=None, repr=False, description="A PostgreSQL URL. Without one, SQLite in the data folder is used."
    )
    broker_url: str | None = Field(
        default=None, repr=False, description="A Redis URL. Without one, `epikal serve` runs its own workers."
    )
    workers: int = Field(
        default_factory=lambda: min(_usable_cores(), 4),
        gt=0,
        description="Worker processes, each running one job at a time. One for each core, up to 4, by default.",
    )
    lease_seconds: float = Field(
        default=20, ge=1, description="How long a worker may be silent before its job is given to another."
    )
    drain_seconds: float = Field(
        default=25, ge=0, description="How long a job may run on after SIGTERM, before it is handed back."
    )
    max_job_seconds: float = Field(default=1_800, gt=0, le=1e6, description="How long one job may run.")
    max_job_megabytes: int = Field(default=2_048, gt=0, description="Memory that one job may add to its worker's.")
    retention_days: float | None = Field(
        default=None, gt=0, le=36_500, description="Erase jobs, batches and datasets at this age. Never, by default."
    )
    max_stored_bytes: int | None = Field(
        default=None, gt=0, description="What each organisation may store, unless it has a quota of its own."
    )
    monitor_whole_runs: int = Field(
        default=2, gt=0, description="Runs of each monitor that keep their whole results. Older ones keep forecasts."
    )
    webhook_hosts: Annotated[list[str], NoDecode] = Field(
        default_factory=list, description="The hosts that webhooks may call, as `host` or `host:port`, with commas."
    )
    webhook_secret: SecretStr | None = Field(default=None, description="Signs webhooks: `whsec_` and then base64.")
    webhook_retry_seconds: float = Field(
        default=5, gt=0, description="The wait before a webhook's first retry. Each later wait is three times as long."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(default="info", description="How much to log.")

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, hosts: Any) -> Any:
        hosts = hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts
        if not all(map(_HOST.fullmatch, hosts)):
            raise ValueError("Write each as host or host:port, with no https://, path or wildcard.")
        return hosts

    @field_validator("broker_url")
    @classmethod
    def _require_redis(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://")):
            raise ValueError("It must look like redis://:PASSWORD@HOST:6379/0, or start with rediss:// for TLS.")
        options = dict(parse_qsl((url or "").partition("?")[2]))
        # Kombu takes any other word to mean that nothing is checked.
        if options.get("ssl_cert_reqs", "required") not in _CERTIFICATE_RULES:
            raise ValueError("Its ssl_cert_reqs must be required, which is the default, or none.")
        for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"):
            if name in options and not os.access(options[name], os.R_OK):
                raise ValueError(f"The file that its {name} names cannot be read. Give the full path of a PEM file.")
        return url

    @model_validator(mode="after")
    def _require_secret_for_webhooks(self) -> Self:
        if self.webhook_hosts and len(self.webhook_key()) < _SHORTEST_SECRET:
            raise ValueError(
                f"Webhooks need EPIKAL_WEBHOOK_SECRET, with at least {_SHORTEST_SECRET} random bytes in base64. "
                "Make one with: echo whsec_$(openssl rand -base64 32)"
            )
        return self

    def webhook_key(self, own_secret: str | None = None) -> bytes:
        """From an organisation's own secret, or else the shared one. Empty if it is missing or is not base64."""
        secret = own_secret or (self.webhook_secret.get_secret_value() if self.webhook_secret else "")
        try:
            return base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        except ValueError:
            return b""

    def database(self) -> Database:
        """A new pool of connections, which the caller closes."""
        return Database(self.database_url or self.data_dir.resolve() / "epikal.sqlite3")
