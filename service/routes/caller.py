"""Lets a client check its key before it does any work."""

from fastapi import APIRouter
from pydantic import Field

from models.validation import Output
from service.http.dependencies import Caller, Organisation

router = APIRouter(tags=["Operation"])


class Identity(Output):
    """Who the service takes the caller for."""

    organisation: str = Field(description="Whose jobs, datasets, batches and models the caller sees.")
    read_only: bool = Field(description="Whether the caller may only read.")
    key_id: str | None = Field(description="The id of the key; null while the service has no keys.")


@router.get("/v1/me")
async def identify_caller(key: Caller, organisation: Organisation) -> Identity:
    """The organisation and the rights of the key that was sent."""
    return Identity(organisation=organisation, read_only=bool(key and key.read_only), key_id=key.id if key else None)
