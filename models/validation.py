"""What all request and result types share: strictness, and errors that name the field, the cause and the fix."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    GetCoreSchemaHandler,
    StringConstraints,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, ErrorDetails

from models.errors import InvalidRequest, Problem, printable, suggest

_MOST_PROBLEMS = 20

# PostgreSQL cannot store NUL, and matching a pattern also refuses lone surrogates.
_STORABLE = r"^[^\x00]*$"
Text = Annotated[str, StringConstraints(max_length=4_000, pattern=_STORABLE)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=100, pattern=_STORABLE)]
Formula = Annotated[str, StringConstraints(pattern=_STORABLE)]

# Tags for the branches of a union, which `by_shape` chooses between. They never show in a field's path.
FLAG, NUMBER, TEXT, LIST, OBJECT, OTHER_OBJECT = (
    Tag(f"<{shape}>") for shape in ("flag", "number", "text", "list", "object", "other")
)
_TAGS = {tag.tag for tag in (FLAG, NUMBER, TEXT, LIST, OBJECT, OTHER_OBJECT)} | {"[key]"}


def by_shape(wanted: str, is_other: Callable[[Any], bool] = lambda _: False) -> Discriminator:
    """Choose a union's branch by the JSON type of the value, so that an error speaks of that branch alone."""

    def shape(value: Any) -> str | None:
        if isinstance(value, dict | BaseModel):
            return OTHER_OBJECT.tag if is_other(value) else OBJECT.tag
        return {bool: FLAG.tag, int: NUMBER.tag, float: NUMBER.tag, str: TEXT.tag, list: LIST.tag}.get(type(value))

    return Discriminator(shape, custom_error_type="shape", custom_error_message=f"Input should be {wanted}")


@dataclass(frozen=True)
class _Unknown:
    """Stands in for the value of an unknown field, to carry the valid names into the error."""

    valid: tuple[str, ...]


def _as_integer(value: Any) -> Any:
    """R and pandas write a whole number as 1.0. Past 2**53, a float may no longer be the number that was written."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 else value


def _adapt(schema: Any) -> None:
    """Set our rules for lists and integers, at any depth. A part that two types share is met twice."""
    if isinstance(schema, list | tuple):
        for each in schema:
            _adapt(each)
    if not isinstance(schema, dict) or schema.get("function") == _BEFORE_INTEGERS:
        return
    if schema.get("type") == "int":
        integer = schema.copy()
        schema.clear()
        schema.update(type="function-before", function=_BEFORE_INTEGERS, schema=integer)
        return
    if schema.get("type") == "list":
        # Describing each of a million bad items would hold up the gateway for many seconds.
        schema["fail_fast"] = True
    for key in ("schema", "items_schema", "values_schema"):
        _adapt(schema.get(key))
    for several in (schema.get("fields", ()), schema.get("choices", ())):
        _adapt(list(several.values()) if isinstance(several, dict) else several)


_BEFORE_INTEGERS = {"type": "no-info", "function": _as_integer}


class Input(BaseModel):
    """Part of a request."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_fields(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        valid = tuple(field.alias or name for name, field in cls.model_fields.items())
        return {key: value if key in valid else _Unknown(valid) for key, value in data.items()}

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type[BaseModel], handler: GetCoreSchemaHandler, /) -> CoreSchema:
        schema = handler(source)
        _adapt(schema)
        return schema


class Output(BaseModel):
    """Part of a result. It cannot hold NaN or infinity."""

    model_config = ConfigDict(allow_inf_nan=False, serialize_by_alias=True)


def with_nulls(values: Iterable[float]) -> list[float | None]:
    """As an `Output` can hold them."""
    return [float(value) if math.isfinite(value) else None for value in values]


def is_overflow(error: ValidationError) -> bool:
    """Whether an `Output` was refused only for numbers that are not finite."""
    return all(detail["type"] == "finite_number" for detail in error.errors())


_InputT = TypeVar("_InputT", bound=BaseModel)


def validate(schema: type[_InputT], document: object, root: str = "") -> _InputT:
    """The document as the given type, or `InvalidRequest`. `root` is the document's own path in the request."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MOST_PROBLEMS]
        raise InvalidRequest(*(problem_from(detail, root) for detail in details)) from None


def _path(root: str, location: Iterable[int | str]) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{printable(part)}" for part in location if part not in _TAGS)
    return (root + "".join(parts)).removeprefix(".") or "body"


def problem_from(detail: ErrorDetails, root: str = "") -> Problem:
    """One of pydantic's errors, in our words. The input is never echoed."""
    field, given = _path(root, detail["loc"]), detail.get("input")
    if isinstance(given, _Unknown):
        return Problem(field, "There is no such field.", suggest(str(detail["loc"][-1]), given.valid))
    if detail["type"] == "missing":
        return Problem(field, "This field is required.", "Add it; /docs shows an example of each kind of request.")
    if detail["type"] == "string_unicode" or detail.get("ctx", {}).get("pattern") == _STORABLE:
        return Problem(field, "The text holds a NUL or a broken Unicode character.", "Remove that character.")
    cause = detail["msg"].removeprefix("Value error, ").rstrip(".") + "."
    if detail["type"] in ("model_type", "dict_type"):
        return Problem(field, "Input should be an object.", "Write it in braces, with named fields.")
    if detail["type"] in ("float_type", "int_type") and isinstance(given, str):
        return Problem(field, cause, "Write the number without quotes, or null for a missing value.")
    if detail["type"] == "literal_error":
        return Problem(field, cause, "Use one of those values.")
    return Problem(field, cause, "Change the value to fit; /docs describes this field.")
