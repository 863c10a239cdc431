"""Types and checks for what arrives in a path or a query."""

from typing import Annotated, Any, get_args, get_origin

from fastapi import Path, Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from models.errors import InvalidRequest, quoted, suggest
from models.validation import Name

Id = Annotated[Name, Path(description="The id that the service gave it.")]


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt or repeated filter that was ignored would give a wrong answer that looks right."""
    query = request.query_params
    if not query:
        return
    declared = _declared(request.scope["route"].dependant)
    if (unknown := next((name for name in query if name not in declared), None)) is not None:
        # People write `rt_min` for `min_rt`, which is no near miss letter by letter.
        reordered = [name for name in declared if sorted(name.split("_")) == sorted(unknown.split("_"))]
        fix = f"Did you mean '{reordered[0]}'?" if reordered else suggest(unknown, declared)
        raise InvalidRequest.at("query", f"{quoted(unknown)} is not a parameter of this route.", fix)
    for name in query:
        if not _takes_several(declared[name]) and len(set(query.getlist(name))) > 1:
            raise InvalidRequest.at(name, "It is given several values.", "Give it once.")


def _declared(dependant: Dependant) -> dict[str, Any]:
    """The type of each query parameter of a route and its dependencies."""
    types = {name: kind for inner in dependant.dependencies for name, kind in _declared(inner).items()}
    for field in dependant.query_params:
        kind = field.field_info.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            types |= {info.alias or name: info.annotation for name, info in kind.model_fields.items()}
        else:
            types[field.alias] = kind
    return types


def _takes_several(kind: Any) -> bool:
    return get_origin(kind) in (list, tuple, set) or any(map(_takes_several, get_args(kind)))
