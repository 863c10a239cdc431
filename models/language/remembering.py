"""Remembers symbolic work. Equal expressions are one object, so a model that comes again brings the same arguments."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from pydantic import BaseModel

_CALLS_KEPT = 64

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Call:
    key: Hashable
    arguments: list[Any] = field(compare=False)


def remembered(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For positional arguments that are flat collections, documents or hashable. Callers must not change the result."""
    untyped: Callable[..., _Result] = function

    @lru_cache(maxsize=_CALLS_KEPT)
    def recall(call: _Call) -> _Result:
        return untyped(*call.arguments)

    @wraps(function)
    def lookup(*arguments: Any) -> _Result:
        settled = [_settled(argument) for argument in arguments]
        return recall(_Call(tuple(map(_key, settled)), settled))

    return lookup  # type: ignore[return-value]


def _settled(argument: object) -> object:
    if isinstance(argument, Mapping):
        return dict(argument)
    return tuple(argument) if isinstance(argument, Iterable) and not isinstance(argument, str | BaseModel) else argument


def _key(settled: object) -> object:
    if isinstance(settled, BaseModel):
        return settled.model_dump_json()
    return tuple(settled.items()) if isinstance(settled, dict) else settled
