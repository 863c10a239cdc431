"""JSON documents as few bytes, with every value as it was.

A result is nearly all doubles. As text each takes about 19 bytes, and no general compressor brings that under 8. So the
long lists of them are taken out and kept in binary: each as the bits in which it differs from the one before, with the
first bytes of all, then the second bytes, and so on. The leading bytes then compress well.
"""

import zlib
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

_Path = list[str | int]
_Lists = list[tuple[_Path, NDArray[np.float64]]]

# The path to a shorter list costs more than its text.
_SHORTEST_LIST = 8
_NESTING = (dict, list, np.ndarray)
_DOUBLE, _BITS = np.dtype("<f8"), np.dtype("<u8")
# Higher levels take several times as long, to save a hundredth.
_LEVEL = 2


def pack(document: dict[str, Any]) -> bytes:
    """A flat array of doubles may stand for a list."""
    lists: _Lists = []
    outline = _without_lists(document, [], lists)
    bits = np.concatenate([np.empty(0), *(values for _, values in lists)]).astype(_DOUBLE).view(_BITS)
    bits[1:] ^= bits[:-1].copy()
    head = orjson.dumps([outline, [(path, len(values)) for path, values in lists]])
    return zlib.compress(b"\n".join([head, bits.view(np.uint8).reshape(-1, 8).T.tobytes()]), _LEVEL)


def unpack(packed: bytes) -> dict[str, Any]:
    """With arrays in place of the long lists of doubles."""
    head, _, planes = zlib.decompress(packed).partition(b"\n")
    outline, lists = orjson.loads(head)
    document: dict[str, Any] = outline
    bits = np.ascontiguousarray(np.frombuffer(planes, np.uint8).reshape(8, -1).T).view(_BITS).ravel()
    values, start = np.bitwise_xor.accumulate(bits).view(_DOUBLE), 0
    for (*parents, last), length in lists:
        holder: Any = document
        for key in parents:
            holder = holder[key]
        holder[last] = values[start : start + length]
        start += length
    return document


def as_json(packed: bytes) -> str:
    return orjson.dumps(unpack(packed), option=orjson.OPT_SERIALIZE_NUMPY).decode()


def as_values(packed: bytes) -> dict[str, Any]:
    """With plain lists."""
    document: dict[str, Any] = orjson.loads(as_json(packed))
    return document


def _without_lists(value: Any, path: _Path, lists: _Lists) -> Any:
    if isinstance(value, dict):
        return {
            key: _without_lists(each, [*path, key], lists) if isinstance(each, _NESTING) else each
            for key, each in value.items()
        }
    kinds = set(map(type, value)) if isinstance(value, list) else set()
    if isinstance(value, np.ndarray):
        lists.append((path, np.asarray(value, dtype=float)))
    elif kinds == {float} and len(value) >= _SHORTEST_LIST:
        lists.append((path, np.fromiter(value, float, len(value))))
    elif kinds.isdisjoint(_NESTING):
        return value
    else:
        return [_without_lists(each, [*path, index], lists) for index, each in enumerate(value)]
    return None
