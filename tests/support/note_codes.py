"""Reads the source for every note that it can emit, with the names of its values."""

import ast
from itertools import product
from pathlib import Path
from typing import get_args

from models.schema.job import Trend

ROOT = Path(__file__).parents[2]
_MAKERS = {"warn", "note", "_note", "note_at", "Note"}
_ATTRIBUTES = {"trend": set(get_args(Trend))}


def emitted(folder):
    """(code, names of values, place in the source). The names are None where a call spreads a dictionary."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        module = ast.parse(path.read_text(encoding="utf-8"))
        for function in (node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)):
            if function.name in _MAKERS:
                continue
            # What was assigned before one note was made does not reach the next.
            scope = list(ast.walk(function))
            for call in sorted(filter(_makes_a_note, scope), key=lambda node: node.lineno):
                keywords = {keyword.arg: keyword.value for keyword in call.keywords}
                code, where = call.args[0] if call.args else keywords["code"], f"{path.name}:{call.lineno}"
                # A failed cell of a sweep carries a job's failure, which the report does not quote.
                if ast.unparse(code) in ("failure.code", "'invalid_request'"):
                    continue
                codes = _table_keys(call, code, module) or _strings(
                    code, [node for node in scope if _line(node) <= call.lineno]
                )
                if isinstance(code, ast.Name):
                    scope = [node for node in scope if _line(node) > call.lineno]
                assert codes, f"The code at {where} cannot be read from the source. Write it as a literal."
                names = None if None in keywords else set(keywords) - {"code", "message"}
                yield from ((each, names, where) for each in sorted(codes))


def _line(node):
    return getattr(node, "lineno", 0)


def _makes_a_note(node):
    name = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    return name.split(".")[-1] in _MAKERS and name != "warnings.warn"


def _table_keys(call, code, module):
    """For `note(code, _SENTENCES[code])`."""
    lookups = (node for node in ast.walk(call) if isinstance(node, ast.Subscript))
    tables = {ast.unparse(node.value) for node in lookups if ast.unparse(node.slice) == ast.unparse(code)}
    assignments = (node for node in module.body if isinstance(node, ast.Assign))
    return {key.value for node in assignments if ast.unparse(node.targets[0]) in tables for key in node.value.keys}


def _strings(node, scope):
    """Every string that an expression can be. Of a tuple, that is its first item."""
    match node:
        case ast.Constant(str(text)):
            return {text}
        case ast.IfExp(body=body, orelse=otherwise):
            return _strings(body, scope) | _strings(otherwise, scope)
        case ast.Tuple([first, *_]) | ast.FormattedValue(first):
            return _strings(first, scope)
        case ast.JoinedStr(parts):
            return {"".join(each) for each in product(*(_strings(part, scope) for part in parts))}
        case ast.Attribute(attr=name):
            return _ATTRIBUTES.get(name, set())
        case ast.Name(name):
            return {text for source in _sources(name, scope) for text in _strings(source, scope)}
    return set()


def _sources(name, scope):
    for node in scope:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).strip("()").split(",")[0] == name:
            yield node.value
        if isinstance(node, ast.For) and f"({name}," in ast.unparse(node.target):
            # A loop over (code, sentence) pairs that the function spells out.
            yield from (each for each in scope if isinstance(each, ast.Tuple) and _is_pair(each))


def _is_pair(node):
    return len(node.elts) == 2 and all(isinstance(item, ast.Constant | ast.JoinedStr) for item in node.elts)
