"""The built-in models. Each is one TOML file in this folder, in the language of a posted model."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from models.errors import require_known
from models.language.definition import ModelDefinition


@cache
def built_in_models() -> Mapping[str, ModelDefinition]:
    paths = sorted((path for path in files(__name__).iterdir() if path.name.endswith(".toml")), key=str)
    definitions = (ModelDefinition.model_validate(tomllib.loads(path.read_text(encoding="utf-8"))) for path in paths)
    return {definition.name: definition for definition in definitions}


def built_in(name: str) -> ModelDefinition:
    require_known("model", [name], built_in_models(), "a model in the catalogue")
    return built_in_models()[name]
