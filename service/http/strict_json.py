"""Reads JSON that both databases can store and that means one thing only."""

import json
import re
import sys
from collections import Counter
from typing import Any

from models.errors import InvalidRequest, printable, quoted
from service.settings import Settings

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_FIELD_END = re.compile(rb'"[\s\0]*:')
_LARGEST = sys.float_info.max
_SPLIT = "Send less at once; a large table is better uploaded as a dataset."
_FLATTEN = "No request needs that many levels."

_Location = tuple[str | int, ...]


def parse(text: bytes, settings: Settings) -> Any:
    """The document, or `InvalidRequest`. A byte-order mark and UTF-16, as Windows tools write them, are fine."""
    if not text.strip():
        raise InvalidRequest.at("body", "The body is empty.", "Send a JSON document; /docs shows examples.")
    # Counted by their punctuation before parsing, since the three bytes of `[],` take twenty times that in memory.
    settings.require("max_body_values", text.count(b",") + 1, "body", _SPLIT)
    parts = text.count(b"[") + text.count(b"{") + sum(1 for _ in _FIELD_END.finditer(text))
    settings.require("max_body_fields", parts, "body", _SPLIT)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"This is not JSON: {error.msg.lower()} at line {error.lineno}, column {error.colno}."
        raise InvalidRequest.at("body", cause, "Mend it there. A table goes to POST /v1/datasets.") from None
    except UnicodeDecodeError as error:
        raise InvalidRequest.at("body", f"Byte {error.start} is not UTF-8.", "Save the request as UTF-8.") from None
    except ValueError:
        raise InvalidRequest.at("body", "A number has thousands of digits.", "Round it.") from None
    except RecursionError:
        settings.require("max_body_depth", sys.getrecursionlimit(), "body", _FLATTEN)
        raise
    _check(document, (), settings)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InvalidRequest.at("body", f"{quoted(name)} stands twice in one object.", "Keep the one that you mean.")
    return fields


def _check(value: Any, location: _Location, settings: Settings) -> None:
    if isinstance(value, dict | list):
        settings.require("max_body_depth", len(location) + 1, "body", _FLATTEN)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(key, str):
                _check(key, (*location, key), settings)
            if not (type(item) in (float, int) and abs(item) <= _LARGEST):
                _check(item, (*location, key), settings)
    elif isinstance(value, str):
        if _UNSTORABLE.search(value):
            cause = "The text holds a NUL or a broken Unicode character."
            raise InvalidRequest.at(_field(location), cause, "Remove that character.")
    elif value is not None and not abs(value) <= _LARGEST:
        fix = "Write a finite number, or null for a missing value."
        raise InvalidRequest.at(_field(location), "The number is NaN, infinite or too large.", fix)


def _field(location: _Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{printable(part)}" for part in location)
    return "".join(parts).removeprefix(".") or "body"
