"""Types and checks for what arrives in a path or a query."""

from typing import Annotated

from fastapi import Path, Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from models.errors import require_known
from models.schema.base import Name, Text

Id = Annotated[Name, Path(description="The id that the service gave it.")]
QueryText = Text


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter that was ignored would give a wrong answer that looks right."""
    if request.query_params:
        known = _query_names(request.scope["route"].dependant)
        require_known("query", request.query_params, known, "a parameter of this route")


def _query_names(dependant: Dependant) -> set[str]:
    names = set()
    for field in dependant.query_params:
        declared = field.field_info.annotation
        if isinstance(declared, type) and issubclass(declared, BaseModel):
            names |= {info.alias or name for name, info in declared.model_fields.items()}
        else:
            names.add(field.alias)
    return names.union(*map(_query_names, dependant.dependencies))
