"""The choice of filter, and the covariances of explicit mode."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from models.errors import InvalidRequest, require_known
from models.language.calculus import is_linear
from models.language.model import Model
from models.limits import Limits
from models.validation import NUMBER, OBJECT, OTHER_OBJECT, TEXT, Input, Name, by_shape

FilterMethod = Literal["kf", "ekf", "ukf", "enkf", "eakf", "pf"]
DEFAULT_MEMBERS: dict[str, int] = {"enkf": 1_000, "eakf": 1_000, "pf": 10_000}

Variance = Annotated[float, Field(ge=0, le=1e100)]
_ROUNDING = 1e-9


class Matrix(Input):
    """A covariance with correlations. Names that it leaves out have no variance."""

    names: list[Name] = Field(min_length=1, description="The name of each row and column.")
    matrix: list[list[Annotated[float, Field(ge=-1e100, le=1e100)]]] = Field(
        description="Symmetric and positive semi-definite."
    )


def _is_matrix(value: Any) -> bool:
    return isinstance(value, Matrix) or (isinstance(value, dict) and any(isinstance(v, list) for v in value.values()))


Covariance = Annotated[
    Annotated[Variance, NUMBER] | Annotated[dict[Name, Variance], OBJECT] | Annotated[Matrix, OTHER_OBJECT],
    by_shape("a number, {name: variance}, or an object with names and a matrix", _is_matrix),
]


def covariance_matrix(covariance: Covariance, names: Sequence[str], field: str) -> NDArray[np.float64]:
    """The full matrix, in the order of `names`."""
    if isinstance(covariance, float | int):
        return covariance * np.eye(len(names))
    given = covariance.names if isinstance(covariance, Matrix) else list(covariance)
    what = "an observed series" if field.endswith("R") else "a state or an estimated parameter"
    require_known(field, given, names, what)
    block = _checked_block(covariance, field) if isinstance(covariance, Matrix) else np.diag(list(covariance.values()))
    full = np.zeros((len(names), len(names)))
    rows = np.array([names.index(name) for name in given], dtype=np.intp)
    full[np.ix_(rows, rows)] = block
    return full


def _checked_block(covariance: Matrix, field: str) -> NDArray[np.float64]:
    size = len(covariance.names)
    if len(set(covariance.names)) < size:
        raise InvalidRequest.at(f"{field}.names", "A name appears twice.", "Give each name once.")
    field = f"{field}.matrix"
    if len(covariance.matrix) != size or any(len(row) != size for row in covariance.matrix):
        raise InvalidRequest.at(field, f"It is not {size} by {size}.", "Give a row and a column for each name.")
    block = np.array(covariance.matrix)
    # Judged as correlations, so that a small variance beside a huge one is held to the same standard.
    deviations = np.sqrt(np.abs(np.diag(block)))
    products = np.outer(deviations, deviations)
    if np.any(np.abs(block - block.T) > _ROUNDING * products):
        raise InvalidRequest.at(field, "It is not symmetric.", "Make each entry equal to its mirror image.")
    bounded = np.all(np.abs(block) <= (1 + _ROUNDING) * products)
    if not bounded or np.linalg.eigvalsh(block / np.where(products > 0, products, 1.0))[0] < -_ROUNDING:
        fix = "Keep variances positive, and make the covariances between them smaller."
        raise InvalidRequest.at(field, "It is not positive semi-definite.", fix)
    return np.asarray((block + block.T) / 2)


class FilterSettings(Input):
    """Give `P0`, `Q` and `R` for the textbook filter, or none of them to have the noise learned from the data."""

    method: Literal["auto", FilterMethod] = Field(
        default="auto",
        description="Kalman, extended, unscented, ensemble (perturbed observations), ensemble adjustment or particle "
        "filter. `auto` chooses one.",
    )
    members: int | None = Field(
        default=None, ge=2, lt=2**63, description="For `enkf` and `eakf` (default 1,000), and `pf` (default 10,000)."
    )
    P0: Covariance | None = Field(
        default=None, description="Covariance of the initial states and estimated parameters."
    )
    Q: Covariance | None = Field(
        default=None,
        description="Process noise, added once per interval, times its length over the shortest's. Among uneven "
        "numeric times, a row without any value does not make the shortest shorter.",
    )
    R: Covariance | None = Field(default=None, description="Observation noise, by the name of each series.")
    linearize_at: (
        Annotated[
            Annotated[Literal["disease_free", "endemic"], TEXT] | Annotated[dict[Name, float], OBJECT],
            by_shape("disease_free, endemic, or {state: value}"),
        ]
        | None
    ) = Field(
        default=None,
        description="For `kf` on a nonlinear model: an equilibrium, or a state (others keep their initial value).",
    )
    nonnegative: bool = Field(
        default=False, description="In explicit mode, raise negative estimates of states to zero."
    )
    inflation: float = Field(
        default=1.0,
        ge=1,
        le=100,
        description="Multiplies the predicted covariance in every step, before Q is added. A little, such as 1.1, "
        "keeps a filter from growing too sure of itself and losing the truth.",
    )
    jitter: float = Field(
        default=0.0,
        ge=0,
        le=2,
        description="For `pf`: after resampling, each particle takes noise of this many of their standard deviations, "
        "so that copies part. Try 0.3.",
    )

    @property
    def explicit(self) -> bool:
        return self.P0 is not None or self.Q is not None or self.R is not None

    @property
    def ensemble_size(self) -> int | None:
        return (self.members or DEFAULT_MEMBERS[self.method]) if self.method in DEFAULT_MEMBERS else None

    def check(
        self,
        model: Model,
        estimated: Sequence[str],
        observed: Sequence[str],
        limits: Limits,
        own_noise: Sequence[str] = (),
    ) -> None:
        """`own_noise` are the series that state their noise, and so need no R."""
        if self.jitter and self.method != "pf":
            raise InvalidRequest.at(
                "filter.jitter", "Only particles are jittered.", "Use `inflation`, or the method `pf`."
            )
        limits.require("max_members", self.ensemble_size or 0, "filter.members", "Use fewer members.")
        if self.linearize_at is not None and self.method != "kf":
            raise InvalidRequest.at(
                "filter.linearize_at", "Only `kf` is linearised.", "Remove it, or use the method `kf`."
            )
        if self.explicit:
            self._check_explicit(model, [*model.states, *estimated], observed, own_noise)
        elif self.inflation > 1:
            fix = "Remove it, or give P0, Q and R."
            raise InvalidRequest.at("filter.inflation", "Automatic mode learns how much noise it needs.", fix)
        elif self.method == "kf":
            fix = "Give P0, Q and R, or use the method `auto` or a nonlinear filter."
            raise InvalidRequest.at("filter.method", "`kf` cannot learn its own noise.", fix)

    def _check_explicit(
        self, model: Model, vector: Sequence[str], observed: Sequence[str], own_noise: Sequence[str]
    ) -> None:
        if self.P0 is None or self.Q is None or (self.R is None and len(own_noise) < len(observed)):
            absent = " and ".join(name for name in ("P0", "Q", "R") if getattr(self, name) is None)
            fix = "Give all of P0, Q and R for the textbook filter, or none to have them learned."
            raise InvalidRequest.at("filter", f"It lacks {absent}.", fix)
        covariance_matrix(self.P0, vector, "filter.P0")
        covariance_matrix(self.Q, vector, "filter.Q")
        noise = covariance_matrix(self.R or 0.0, observed, "filter.R") + np.diag(
            [name in own_noise for name in observed]
        )
        if self.method in ("pf", "eakf") and not _is_definite(noise):
            cause = f"`{self.method}` needs some independent noise on every series."
            raise InvalidRequest.at(
                "filter.R", cause, "Give each series a variance above zero, or use `ekf` or `enkf`."
            )
        if isinstance(self.linearize_at, dict):
            require_known("filter.linearize_at", self.linearize_at, model.states, "a state of the model")
        if self.method == "kf" and self.linearize_at is None and not is_linear_in(model, vector, observed):
            cause = "`kf` needs a model that is linear in its states and estimated parameters, and this one is not."
            fix = "Set filter.linearize_at to disease_free, endemic or a state, or use the method `ekf` or `ukf`."
            raise InvalidRequest.at("filter.linearize_at", cause, fix)


def _is_definite(covariance: NDArray[np.float64]) -> bool:
    deviations = np.sqrt(np.diag(covariance))
    return bool(
        deviations.min() > 0 and np.linalg.eigvalsh(covariance / deviations / deviations[:, None])[0] > _ROUNDING
    )


def is_linear_in(model: Model, vector: Sequence[str], observed: Sequence[str]) -> bool:
    readings = [formula for name, formula in (model.derived | model.named_flows).items() if name in observed]
    changes = [new for event in model.events.values() for new in event.values()]
    return is_linear([*model.derivatives.values(), *readings, *changes], set(vector))
