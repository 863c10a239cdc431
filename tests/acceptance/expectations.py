"""Reads the `expect` part of a case: paths into a result, each with a rule."""

import re

import pytest

_STEP = re.compile(r"\[([^\]]+)\]|([^.\[]+)")


def follow(result, path):
    """`a.b` takes a field, `[2]` an item, `[*]` every item, and `[kind=endemic]` the first item with that field."""
    return _descend(result, _STEP.findall(path))


def _descend(value, steps):
    if not steps:
        return value
    (index, field), *rest = steps
    if index == "*":
        return [_descend(item, rest) for item in value]
    if "=" in index:
        name, _, wanted = index.partition("=")
        return _descend(next(item for item in value if str(item[name]) == wanted), rest)
    return _descend(value[field or int(index)], rest)


def obeys(found, rule):
    match rule:
        case {"equals": exact}:
            return found == exact
        case {"one_of": allowed}:
            return found in allowed
        case {"none_of": forbidden}:
            return found not in forbidden
        case {"between": [low, high]}:
            return low <= found <= high
    return _near(found, rule["value"], rule.get("rtol", 0), rule.get("atol", 0))


def _near(found, wanted, relative, absolute):
    match wanted:
        case dict():
            return all(_near(found[name], value, relative, absolute) for name, value in wanted.items())
        case list():
            return all(_near(*pair, relative, absolute) for pair in zip(found, wanted, strict=True))
        case int() | float():
            return found == pytest.approx(wanted, rel=0, abs=absolute + relative * abs(wanted))
    return found == wanted
