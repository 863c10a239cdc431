"""The equilibria of a model, for whoever needs the points alone."""

import numpy as np

from models.analyses.steady_state.domain import Domain
from models.analyses.steady_state.search import Point, search
from models.analyses.steady_state.system import System
from models.language.model import Model


@np.errstate(all="ignore")
def find_equilibria(model: Model, time: float = 0.0) -> list[Point]:
    """Without imported flows, and with rates as at `time`.

    The disease-free point at which R0 is taken comes first, then any others, then the endemic ones by falling size.
    """
    return search(Domain(System.of(model, time))).points
