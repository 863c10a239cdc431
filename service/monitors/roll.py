"""The places that a monitor knows, and which of them a file means."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from service.tables.places.tree import PATH_MARK
from service.tables.text import caseless, letters

Identity = dict[str, Any]


def _own_name(place: Identity) -> str:
    return str(place["name"]).removeprefix(f"{place['parent']}{PATH_MARK}")


_KEYS: tuple[Callable[[Identity], object], ...] = (
    lambda place: (place["parent"], _own_name(place)),
    lambda place: caseless(_own_name(place)),
    lambda place: letters(_own_name(place)),
    lambda place: place["code"],
    lambda place: place["org_unit"],
)


class Roll:
    """A place keeps the name under which it first came."""

    def __init__(self) -> None:
        self.places: list[Identity] = []
        self.positions: dict[str, int] = {}
        """By every name under which one has come."""

    def match(self, places: Sequence[Identity]) -> list[int | None]:
        """The position of each, by its name or else its code. Only a match that is one to one counts."""
        found: list[int | None] = [None] * len(places)
        for key in _KEYS:
            if None not in found:
                break
            taken, ours, theirs = set(found), defaultdict(list), defaultdict(list)
            for position in (position for position in range(len(self.places)) if position not in taken):
                ours[key(self.places[position])].append(position)
            for index in (index for index, position in enumerate(found) if position is None):
                theirs[key(places[index])].append(index)
            for value, indices in theirs.items():
                is_alone = value and len(indices) == len(ours[value]) == 1
                if is_alone and _may_be_one(self.places[ours[value][0]], places[indices[0]]):
                    found[indices[0]] = ours[value][0]
        return found

    def enrol(self, places: Sequence[Identity]) -> list[int]:
        positions = []
        for place, position in zip(places, self.match(places), strict=True):
            if position is None:
                position, name = len(self.places), place["name"]
                while name in self.positions:
                    name = f"{place['parent'] or place['code'] or position + 1}{PATH_MARK}{name}"
                self.places.append(place | {"name": name})
                self.positions[name] = position
            self.places[position] |= {
                key: place[key] for key in ("code", "org_unit", "population") if place[key] is not None
            }
            self.positions.setdefault(place["name"], position)
            positions.append(position)
        return positions


def _may_be_one(known: Identity, given: Identity) -> bool:
    """Two provinces can each have a district of one name."""
    if known["code"] and known["code"] == given["code"]:
        return True
    return not (known["parent"] and given["parent"]) or letters(known["parent"]) == letters(given["parent"])
