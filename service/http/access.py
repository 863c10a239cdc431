"""Who may call. Until the first key is made, that is this machine's own user and nobody else."""

import ipaddress
import re
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from service.http.problems import Refusal
from store import keys
from store.database import Database

_READING = ("GET", "HEAD")
_HOST = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([^:\[\]]+))(?::[0-9]+)?")
_CHALLENGE = {"WWW-Authenticate": 'Bearer realm="epikal"'}
_bearer = HTTPBearer(auto_error=False, description="A key from `epikal keys create`. Not needed until one is made.")


class Gate:
    """Knows whether keys are on. They go on with the first key, also while the service runs, and never go off."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._keys_are_on = False

    def keys_are_on(self) -> bool:
        if not self._keys_are_on and keys.ever_made(self._database):
            self._keys_are_on = True
        return self._keys_are_on

    def identify(self, secret: str | None) -> keys.Key | None:
        """The caller's key, or None while keys are off."""
        if not self.keys_are_on():
            return None
        if secret is None:
            detail = "This service needs an API key. Send it as `Authorization: Bearer KEY`."
            raise Refusal(401, "key_required", detail, headers=_CHALLENGE)
        if (key := keys.find(self._database, secret)) is None:
            detail = "The API key is unknown or has been revoked. Ask the operator for a new one."
            raise Refusal(401, "key_invalid", detail, headers=_CHALLENGE)
        return key

    async def turn_away_strangers(self, request: Request) -> None:
        """Without keys, any web page that the user opens could call the service: directly, or by DNS rebinding."""
        host = request.headers.get("host", "")
        name = _HOST.fullmatch(host)
        if name is None or not is_loopback(name[1] or name[2]):
            code, cause = "foreign_host", "The Host header does not name this machine."
        elif request.headers.get("origin", f"http://{host}").lower() != f"http://{host}".lower():
            code, cause = "foreign_origin", "The request comes from another site's page."
        else:
            return
        if not (self._keys_are_on or await run_in_threadpool(self.keys_are_on)):
            fix = "Use http://localhost, or make a key with `epikal keys create`."
            raise Refusal(403, code, f"{cause} Without API keys the service answers only its own machine. {fix}")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


async def admit(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> keys.Key | None:
    """Guards every route that is not public, before its body is read."""
    key: keys.Key | None = await run_in_threadpool(
        request.app.state.gate.identify, credentials.credentials if credentials else None
    )
    request.state.organisation = organisation_of(key)
    if key is not None:
        request.state.key_id = key.id
    request.app.state.rate_limit.spend(organisation_of(key))
    if key is not None and key.read_only and request.method not in _READING:
        raise Refusal(403, "read_only_key", "This key can only read. Ask the operator for one that can write.")
    return key


def organisation_of(key: keys.Key | None) -> str:
    return keys.DEFAULT_ORGANISATION if key is None else key.organisation
