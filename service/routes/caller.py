"""Lets a client check its key before it does any work."""

from fastapi import APIRouter, Request
from pydantic import Field

from models.validation import Output
from service.http.dependencies import Caller, Organisation
from service.http.quota import Quota

router = APIRouter(tags=["Operation"])


class Storage(Output):
    """An organisation's quota."""

    stored_bytes: int = Field(description="What it stores now: files, requests, results and all else.")
    max_stored_bytes: int = Field(description="Past this, it can read and delete, but add nothing.")


class Identity(Output):
    """Who the service takes the caller for."""

    organisation: str = Field(description="Whose jobs, datasets, batches and models the caller sees.")
    read_only: bool = Field(description="Whether the caller may only read.")
    key_id: str | None = Field(description="The id of the key; null while the service has no keys.")
    storage: Storage | None = Field(description="Null if the organisation has no quota.")


@router.get("/v1/me")
def identify_caller(request: Request, key: Caller, organisation: Organisation) -> Identity:
    """The organisation and the rights of the key that was sent, and any storage quota."""
    quota: Quota = request.app.state.quota
    limit = quota.limit(organisation)
    return Identity(
        organisation=organisation,
        read_only=bool(key and key.read_only),
        key_id=key.id if key else None,
        storage=Storage(stored_bytes=quota.stored(organisation), max_stored_bytes=limit) if limit else None,
    )
