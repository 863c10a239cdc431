"""What is to be learned, each on a scale without bounds where its prior is normal."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

from models.errors import InvalidRequest
from models.language.definition import EstimatedParameter, Prior, Variation
from models.language.expression import ONE, Expression, apply, number
from models.language.model import Model
from models.tuning import PARAMETER_SD, Setting

Z95 = NormalDist().inv_cdf(0.975)

_LARGEST_EXPONENT = 200.0
_TINY = 1e-300


@dataclass(frozen=True)
class Link:
    """From the whole line onto a range: the identity, an exponential or a logistic curve."""

    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_identity(self) -> bool:
        return math.isinf(self.lower) and math.isinf(self.upper)

    def value(self, coordinate: float) -> float:
        if self.is_identity:
            return coordinate
        odds = math.exp(max(-_LARGEST_EXPONENT, min(_LARGEST_EXPONENT, coordinate)))
        if math.isinf(self.lower):
            return self.upper - 1 / odds
        return self.lower + (odds if math.isinf(self.upper) else (self.upper - self.lower) * odds / (1 + odds))

    def coordinate(self, value: float) -> float:
        if self.is_identity:
            return value
        above, below = (1.0 if math.isinf(gap) else gap for gap in (value - self.lower, self.upper - value))
        return math.log(max(above, _TINY)) - math.log(max(below, _TINY))

    def value_formula(self, coordinate: Expression) -> Expression:
        if self.is_identity:
            return coordinate
        if math.isinf(self.upper):
            return number(self.lower) + apply("exp", coordinate)
        if math.isinf(self.lower):
            return number(self.upper) - apply("exp", -coordinate)
        return number(self.lower) + number(self.upper - self.lower) / (ONE + apply("exp", -coordinate))

    def coordinate_formula(self, value: Expression, floor: Expression) -> Expression:
        """`floor` keeps it finite where the value touches a bound."""
        if self.is_identity:
            return value
        above = ONE if math.isinf(self.lower) else apply("max", value - number(self.lower), floor)
        below = ONE if math.isinf(self.upper) else apply("max", number(self.upper) - value, floor)
        return apply("log", above / below)


@dataclass(frozen=True)
class Unknown:
    """A number to learn. `centre` and `sd` give its prior, on the unbounded scale of `link`."""

    name: str
    link: Link
    centre: float
    sd: float
    variation: Variation | None = None

    @classmethod
    def around(cls, name: str, prior: Setting) -> "Unknown":
        link = Link(0.0, prior.highest)
        return cls(name, link, link.coordinate(min(prior.typical, 0.9 * prior.highest)), prior.sd)

    @property
    def typical(self) -> float:
        return self.link.value(self.centre)


def unknown_parameter(model: Model, name: str, asked: EstimatedParameter | None, overridden: bool) -> Unknown:
    """What the request asks for, over what the model says. A value in the request recentres the model's prior."""
    own = model.definition.estimate.get(name, EstimatedParameter())
    field = f"estimate.{name}" if asked else f"model.estimate.{name}"
    wish = own.model_copy(update={key: value for key, value in asked or () if value is not None})
    value, link = model.parameters[name], _link(model, name, wish, field)
    prior = wish.prior or Prior()
    unknown = Unknown(name, link, *_normal(prior, link, value, f"{field}.prior"))
    if overridden and prior is own.prior and link.lower < value < link.upper:
        unknown = replace(unknown, centre=link.coordinate(value))
    if wish.varying is True:
        return replace(unknown, variation=own.varying if isinstance(own.varying, Variation) else Variation())
    return replace(unknown, variation=wish.varying or None)


def _link(model: Model, name: str, wish: EstimatedParameter, field: str) -> Link:
    lowest, highest = model.bounds(name)
    lower = lowest if wish.min is None else max(lowest, wish.min)
    upper = highest if wish.max is None else min(highest, wish.max)
    prior = wish.prior or Prior()
    if math.isinf(lower) and all(
        each is None or each > 0 for each in (model.parameters[name], prior.lower, prior.mean)
    ):
        lower = 0.0
    if not lower < upper:
        raise InvalidRequest.at(field, f"No value lies between {lower:g} and {upper:g}.", "Widen `min` and `max`.")
    return Link(lower, upper)


def _normal(prior: Prior, link: Link, value: float, field: str) -> tuple[float, float]:
    def inside(each: float) -> float:
        if not link.lower < each < link.upper:
            cause = f"{each:g} is not strictly between the bounds, {link.lower:g} and {link.upper:g}."
            raise InvalidRequest.at(field, cause, "Give a prior that lies inside the bounds, or widen them.")
        return link.coordinate(each)

    if prior.lower is not None or prior.upper is not None:
        if prior.lower is None or prior.upper is None or prior.mean is not None or prior.sd is not None:
            raise InvalidRequest.at(field, "These fields do not go together.", "Give lower and upper, or mean and sd.")
        low, high = inside(prior.lower), inside(prior.upper)
        if not low < high:
            raise InvalidRequest.at(field, "`lower` is not below `upper`.", "Swap them, or widen the range.")
        return (low + high) / 2, (high - low) / (2 * Z95)
    mean = value if prior.mean is None else prior.mean
    centre = inside(mean)
    if link.is_identity:
        return centre, prior.sd or abs(mean) or 1.0
    if prior.sd is None:
        return centre, PARAMETER_SD
    # As for a log-normal, whose coefficient of variation fixes its spread.
    slope = 1 / (mean - link.lower) + 1 / (link.upper - mean)
    return centre, max(1e-9, math.sqrt(math.log1p(min(prior.sd * slope, 1e6) ** 2)))
