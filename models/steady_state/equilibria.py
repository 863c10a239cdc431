"""The equilibria of a model, for whoever needs the points alone."""

import numpy as np

from models.language.model import Model
from models.steady_state.domain import Domain
from models.steady_state.search import Point, search
from models.steady_state.system import System


@np.errstate(all="ignore")
def find_equilibria(model: Model, time: float = 0.0) -> list[Point]:
    """Without imported flows, and with rates as at `time`.

    The disease-free point at which R0 is taken comes first, then any others, then the endemic ones by falling size.
    """
    return search(Domain(System.of(model, time))).points
