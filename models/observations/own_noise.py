"""What a series says of its own noise: how many were tested, or a standard deviation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from models.engine.jit import Floats
from models.schema.observations import Observations
from models.timeline import Timeline


@dataclass(frozen=True)
class OwnNoise:
    """By series, for each step. NaN where there is no value, or it states none."""

    tested: Mapping[str, Floats]
    sd: Mapping[str, Floats]

    @classmethod
    def of(cls, data: Observations, timeline: Timeline) -> Self:
        tested, sd = {}, {}
        for each in data.series:
            if each.tested is not None:
                tested[each.of] = np.where(np.isnan(timeline.spread(each.values)), np.nan, timeline.spread(each.tested))
            if each.sd is not None:
                sd[each.of] = timeline.spread(each.sd)
        return cls(tested, sd)

    def resized(self, steps: int) -> Self:
        def padded(by_name: Mapping[str, Floats]) -> dict[str, Floats]:
            return {name: np.append(each, np.full(steps - len(each), np.nan)) for name, each in by_name.items()}

        return type(self)(padded(self.tested), padded(self.sd))

    def sizes_ahead(self, name: str, known: int, steps: int, planned: Sequence[int] | None) -> Floats:
        """Of the surveys in the steps after the first `known`, as a column."""
        sizes = np.array(planned if planned else latest(self.tested[name][:known]), dtype=float)
        return np.resize(sizes, steps)[:, None]

    def tested_by_step(self, names: Sequence[str]) -> Floats | None:
        """As `Problem.tested`."""
        if not (self.tested or self.sd):
            return None
        given = {name: np.where(sd > 0, -1.0, 0.0) for name, sd in self.sd.items()} | dict(self.tested)
        columns = np.broadcast_arrays(*(given.get(name, 0.0) for name in names))
        return np.asarray(np.nan_to_num(np.column_stack(columns)))


def variance_of(series: str) -> str:
    """The constant that holds the stated variance of a step's value."""
    return f"{series}.variance"


def latest(stated: Floats) -> float:
    """The last that is above 0, or 0."""
    return float(np.append(0.0, stated[stated > 0])[-1])
