"""The models that an organisation can name: its own, then the built-in ones.

Its own come first, so that a model added to a later release cannot take over a name that a pipeline already uses.
"""

import re

from models.catalogue import built_in_models
from models.errors import InvalidRequest, Problem, quoted, suggest
from store import stored_models
from store.database import Database
from store.stored_models import StoredModel

STORABLE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,79}")
_REFERENCE = re.compile(rf"({STORABLE_NAME.pattern})(?:@([0-9]{{1,9}}))?")


class UnknownModel(InvalidRequest):
    """No model, or no such version of it."""


def find_stored(database: Database, organisation: str, reference: str) -> StoredModel | None:
    """For `name` or `name@version`, the stored model; or None if it is a built-in one. Raises `UnknownModel`."""
    if parts := _REFERENCE.fullmatch(reference):
        name, version = parts[1], int(parts[2]) if parts[2] else None
        if stored := stored_models.get(database, organisation, name, version):
            return stored
        if version is not None and (latest := stored_models.get(database, organisation, name)):
            cause = f"{quoted(name)} has no version {version}."
            raise UnknownModel(Problem("model", cause, f"Its latest is {latest.version}."))
    if reference in built_in_models():
        return None
    names = [*built_in_models(), *stored_models.names(database, organisation)]
    raise UnknownModel.at("model", f"{quoted(reference)} is not a model in the catalogue.", suggest(reference, names))
