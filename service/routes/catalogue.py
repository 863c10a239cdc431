"""The catalogue of models, and storing one's own."""

from datetime import datetime
from typing import Annotated, Any, Self

from fastapi import APIRouter, Path, Response
from pydantic import Field

from models.catalogue import built_in_models
from models.errors import InvalidRequest, quoted
from models.language.definition import ModelDefinition
from models.language.resolve import resolve
from models.validation import Name, Output, validate
from service.catalogue import STORABLE_NAME, UnknownModel, find_stored
from service.http.body import JsonBody
from service.http.dependencies import Config, Database, Organisation
from service.http.openapi import json_body
from service.http.problems import NOT_FOUND, Refusal
from store import stored_models
from store.stored_models import StoredModel

router = APIRouter(prefix="/v1/models", tags=["Models"])

_EXAMPLE = {
    "name": "school",
    "states": {"S": 762, "I": 1, "R": 0},
    "parameters": {"beta": 1.5, "gamma": 0.5},
    "derived": {"N": "S + I + R"},
    "infected": ["I"],
    "flows": [
        {"name": "cases", "from": "S", "to": "I", "rate": "beta * S * I / N", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ],
}


class CatalogueEntry(Output):
    """A model that a request can name."""

    name: str = Field(description="Use it as a request's `model`; `name@version` pins a stored one.")
    built_in: bool = Field(description="Whether it comes with epikal, rather than being your organisation's.")
    version: int | None = Field(description="Of a stored model. Versions count from 1, and never change.")
    created_at: datetime | None = Field(description="When this version was stored.")
    definition: ModelDefinition = Field(description="The model, which can also be edited and posted.")

    @classmethod
    def of(cls, model: ModelDefinition | StoredModel) -> Self:
        if isinstance(model, ModelDefinition):
            return cls(name=model.name, built_in=True, version=None, created_at=None, definition=model)
        return cls.model_validate(vars(model) | {"built_in": False})


class Catalogue(Output):
    """Every model that a request can name."""

    items: list[CatalogueEntry] = Field(description="The built-in models, then the latest version of each of yours.")


@router.get("")
def list_models(database: Database, organisation: Organisation) -> Catalogue:
    """The built-in models and your organisation's own."""
    own = {model.name: model for model in stored_models.latest_of_each(database, organisation)}
    built_in = [model for name, model in built_in_models().items() if name not in own]
    return Catalogue(items=[*map(CatalogueEntry.of, built_in), *map(CatalogueEntry.of, own.values())])


@router.get("/{name}", responses=NOT_FOUND)
def get_model(
    name: Annotated[Name, Path(description="A name, or `name@version`.", examples=["dengue_sir_si"])],
    database: Database,
    organisation: Organisation,
) -> CatalogueEntry:
    """One model, with its equations, units and credit."""
    try:
        return CatalogueEntry.of(find_stored(database, organisation, name) or built_in_models()[name])
    except UnknownModel as error:
        raise Refusal(404, "not_found", f"{error.problems[0].cause} {error.problems[0].fix}") from None


@router.post(
    "",
    status_code=201,
    response_description="A new version is stored.",
    responses={200: {"model": CatalogueEntry, "description": "The latest version already has this definition."}},
    openapi_extra=json_body(ModelDefinition, {"school": _EXAMPLE}),
)
def store_model(
    document: JsonBody, response: Response, database: Database, organisation: Organisation, settings: Config
) -> CatalogueEntry:
    """Store a model under its `name`. A changed definition becomes the next version, and earlier ones stay."""
    definition = validate(ModelDefinition, document, "model")
    _check_name(definition, database, organisation)
    resolve(definition, limits=settings)
    written: dict[str, Any] = definition.model_dump(mode="json", exclude_none=True)
    try:
        stored, is_new = stored_models.add(database, organisation, definition.name, written, settings.max_stored_models)
    except stored_models.TooManyModels:
        settings.require("max_stored_models", settings.max_stored_models + 1, "body", "Write the model in the request.")
        raise
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"{router.prefix}/{stored.name}@{stored.version}"
    return CatalogueEntry.of(stored)


def _check_name(definition: ModelDefinition, database: Database, organisation: str) -> None:
    name = definition.name
    if "name" not in definition.model_fields_set:
        raise InvalidRequest.at(
            "model.name", "A stored model needs a name.", "Give it one, for requests to call it by."
        )
    if not STORABLE_NAME.fullmatch(name):
        fix = "Use up to 80 letters, digits, hyphens and underscores, and start with a letter."
        raise InvalidRequest.at("model.name", f"A stored model cannot be called {quoted(name)}.", fix)
    if name in built_in_models() and stored_models.get(database, organisation, name) is None:
        raise InvalidRequest.at(
            "model.name", f"{quoted(name)} is a built-in model.", f"Choose another, such as my_{name}."
        )
