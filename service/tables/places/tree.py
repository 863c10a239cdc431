"""Names every place, and sums the smaller ones into those that they lie in."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from service.tables.places.columns import Level
from service.tables.reading import Place
from service.tables.remarks import Remarks, listed
from service.tables.table import first_rows
from service.tables.text import caseless, letters

WHOLE = "all"
"""The one place of a file that names none."""
PATH_MARK = " / "
_UNNAMED = "(unnamed)"


@dataclass(eq=False)
class _Node:
    label: str
    code: str | None
    level: str | None
    parent: "_Node | None"
    children: "list[_Node]" = field(default_factory=list)
    leaves: list[int] = field(default_factory=list)
    name: str = ""
    org_unit: str | None = None


def assemble(
    levels: list[Level], values: NDArray[np.float64], people: NDArray[np.float64], remarks: Remarks
) -> tuple[list[Place], NDArray[np.float64], list[list[int]]]:
    """Every place, with its counts and the smallest places in it, whose `values` and `people` are given.

    Larger places come first, and each level is by name.
    """
    nodes = _named(_nodes(levels), remarks) if levels else [_Node(WHOLE, None, None, None, leaves=[0], name=WHOLE)]
    _warn_of_lookalikes(nodes, remarks)
    people, shared = _without_shared_populations(nodes, people)
    rows = np.empty((len(nodes), values.shape[1]))
    places, incomplete = [], []
    for row, node in zip(rows, nodes, strict=True):
        parts = values[node.leaves]
        reporting = (~np.isnan(parts)).sum(axis=0)
        row[:] = np.where(reporting > 0, np.nansum(parts, axis=0), np.nan)
        if ((reporting > 0) & (reporting < len(parts))).any():
            incomplete.append(node.name)
        population = shared.get(node) or sum(shared.get(child, np.nan) for child in node.children) or np.nan
        population = people[node.leaves].sum() if np.isnan(population) else population
        reported = int(np.count_nonzero(reporting))
        places.append(
            Place(
                name=node.name,
                code=node.code,
                org_unit=node.org_unit,
                level=node.level,
                parent=node.parent and node.parent.name,
                has_parts=bool(node.children),
                population=None if np.isnan(population) else float(population),
                total=float(np.nansum(row)) if reported else None,
                reported=reported,
            )
        )
    if wholes := [node.name for node in nodes if node.children]:
        message = f"The counts of {listed(wholes)} are sums of the smaller places in the file."
        remarks.note("places_summed", message, names=listed(wholes))
    if incomplete:
        message = f"In some periods, the sums for {listed(incomplete)} lack smaller places that have no count."
        remarks.warn("incomplete_sums", message, names=listed(incomplete), count=len(incomplete), hint="absent")
    return places, rows, [node.leaves for node in nodes]


def _nodes(levels: list[Level]) -> list[_Node]:
    by_level: list[list[_Node]] = []
    for depth, level in enumerate(levels):
        nodes = []
        for row in first_rows(level.numbers).tolist():
            parent = by_level[-1][levels[depth - 1].numbers[row]] if depth else None
            code = level.codes.labels[level.codes.codes[row]] if level.codes else None
            nodes.append(_Node(level.names.labels[level.names.codes[row]], code or None, level.names.name, parent))
            nodes[-1].org_unit = level.org_units.labels[level.org_units.codes[row]] if level.org_units else None
            if parent:
                parent.children.append(nodes[-1])
        by_level.append(nodes)
    for leaf, smallest in enumerate(by_level[-1]):
        node: _Node | None = smallest
        while node:
            node.leaves.append(leaf)
            node = node.parent
    for nodes in reversed(by_level):
        for node in nodes:
            _absorb_only_child(node)
    kept, generation = [], by_level[0]
    while generation:
        kept += sorted(
            generation,
            key=lambda node: (letters(node.label), node.code or "", node.parent.label if node.parent else ""),
        )
        generation = [child for node in generation for child in node.children]
    return kept


def _absorb_only_child(node: _Node) -> None:
    """A country with no provinces listed, or a name with just one code, is one place and not two."""
    if len(node.children) == 1:
        child = node.children[0]
        if not child.children and caseless(child.label) in ("", caseless(node.label), caseless(child.code or "")):
            node.code, node.children = node.code or child.code, []
            node.org_unit = node.org_unit or child.org_unit


def _named(nodes: list[_Node], remarks: Remarks) -> list[_Node]:
    uses = Counter(caseless(node.label) for node in nodes)
    taken: set[str] = set()
    for node in nodes:
        name = node.label or _UNNAMED
        if node.parent and (uses[caseless(node.label)] > 1 or not node.label or node.label == node.code):
            name = node.parent.name + PATH_MARK + name
        while caseless(name) in taken:
            name += "'"
        taken.add(caseless(name))
        node.name = name
    if any(not node.label and not node.parent for node in nodes):
        remarks.warn("unnamed_place", f"Some rows name no place. They are kept apart, as '{_UNNAMED}'.")
    return nodes


def _warn_of_lookalikes(nodes: list[_Node], remarks: Remarks) -> None:
    alike: defaultdict[tuple[_Node | None, str], list[str]] = defaultdict(list)
    for node in nodes:
        alike[node.parent, letters(node.label)].append(node.name)
    if names := [name for (_, key), group in alike.items() if key and len(group) > 1 for name in group]:
        message = f"These are read as different places, though they look alike: {listed(names)}."
        remarks.warn("similar_places", message, names=listed(names), count=len(names))


def _without_shared_populations(
    nodes: list[_Node], people: NDArray[np.float64]
) -> tuple[NDArray[np.float64], dict[_Node, float]]:
    """A figure that all the parts of a place repeat is that of the whole, and says nothing of any part."""
    shared: dict[_Node, float] = {}
    people = people.copy()
    for node in nodes:
        figures = people[node.leaves]
        if len(figures) > 1 and (figures == figures[0]).all():
            shared[node] = float(figures[0])
            people[node.leaves] = np.nan
    return people, shared
