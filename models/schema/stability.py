"""The request and result of a `stability` job, and the report that every estimate embeds."""

from typing import Literal

from pydantic import Field

from models.errors import InvalidRequest, require_known
from models.language.model import Model
from models.limits import Limits
from models.schema.job import JobRequest, JobResult, Note, Summary, Verdict
from models.validation import Input, Name, Output

EquilibriumKind = Literal["disease_free", "endemic", "unclassified"]

# About how many Newton steps the search for equilibria takes at one set of parameters.
_NEWTON_STEPS = 5_000
# And how many cycles are followed to find their R0.
_CYCLES = 30


class ScanSettings(Input):
    """A range of one parameter."""

    parameter: Name = Field(description="The parameter to vary.")
    start: float | None = Field(
        default=None,
        alias="from",
        description="The lowest value. By default the range takes in the point where R0 = 1.",
    )
    end: float | None = Field(default=None, alias="to", description="The highest value, with the same default.")
    points: int = Field(default=41, ge=2, lt=2**63, description="How many evenly spaced values to take.")

    def check(self, model: Model, limits: Limits) -> None:
        require_known("scan.parameter", [self.parameter], model.parameters, "a parameter of the model")
        limits.require("max_grid_size", self.points, "scan.points", "Use fewer points.")
        lowest, highest = model.bounds(self.parameter)
        lowest, highest = max(lowest, -1e100), min(highest, 1e100)
        for field, value in (("scan.from", self.start), ("scan.to", self.end)):
            if value is not None and not lowest <= value <= highest:
                cause = f"{value:g} is outside the range of {self.parameter}, {lowest:g} to {highest:g}."
                raise InvalidRequest.at(field, cause, "Give a value in that range.")
        if (lowest if self.start is None else self.start) >= (highest if self.end is None else self.end):
            raise InvalidRequest.at("scan.to", "The range is empty.", "Make `to` larger than `from`.")


class StabilityRequest(JobRequest):
    """Find a model's equilibria, whether each is stable, and R0."""

    kind: Literal["stability"] = Field(default="stability", description="The kind of job.")
    step: float = Field(default=1.0, gt=0, le=1e15, description="The step of the forward-Euler map that is judged too.")
    time: float = Field(default=0.0, description="The `t` at which rates that change with time are held.")
    scan: ScanSettings | None = Field(default=None, description="Follow R0 and the equilibria along one parameter.")
    period: float | None = Field(
        default=None,
        ge=1e-9,
        le=1e9,
        description="The rates, inputs and events repeat with this period. `r0`, the verdict and the scan's threshold "
        "are then those of a whole cycle, which begins at `time`, or at the first event if that is later.",
    )

    @property
    def cycle_start(self) -> float:
        firsts = (event.at[0] if event.at else event.start for event in self.events)
        return max(self.time, min((first for first in firsts if isinstance(first, float | int)), default=self.time))

    @property
    def end(self) -> float:
        return max(0.0, self.cycle_start + 2 * (self.period or 0.0))

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.scan is not None:
            model = self.build_model()
            self.scan.check(model, limits)
            if self.scan.parameter in self.inputs:
                fix = "Give it one value in `parameters`, or scan a parameter that multiplies it."
                raise InvalidRequest.at("scan.parameter", f"{self.scan.parameter} is an input.", fix)
            size, fix = len(model.states), "Use fewer points, or a smaller model."
            limits.require("max_result_values", self.scan.points * 3 * size, "scan.points", fix)
            work = self.scan.points * _NEWTON_STEPS * size * (model.size + size * size / 3)
            work += (
                self.scan.points * _CYCLES * size * model.size * self.integrator.evaluations([], model.schedule.stops)
            )
            limits.require("max_work", work, "scan.points", fix)


class Eigenvalue(Output):
    """A complex number, per unit of time."""

    re: float = Field(description="The real part: the rate at which a small departure grows.")
    im: float = Field(description="The imaginary part: the angular frequency at which it turns.")


class SpecialRow(Output):
    """A row of the Routh table that had to be replaced."""

    row: int = Field(description="Its index in the table, from 0.")
    case: Literal["zero_pivot", "zero_row"] = Field(
        description="`zero_pivot`: it began with k zeros, so (-1)^k times itself, shifted left by k, was added to it. "
        "`zero_row`: it was all zeros, and became the derivative of the polynomial in the row above."
    )


class RouthHurwitz(Output):
    """The Routh-Hurwitz test of the characteristic polynomial."""

    table: list[list[float]] | None = Field(
        description="A row for each power, highest first; null if its numbers are beyond the range of a float."
    )
    sign_changes: int = Field(description="In the first column: the number of roots with a positive real part.")
    imaginary_axis_roots: int = Field(description="The number of roots with a real part of zero.")
    special_rows: list[SpecialRow] = Field(description="The rows that began with zero.")


class DiscreteStability(Output):
    """The stability of the forward-Euler map at the request's `step`."""

    spectral_radius: float = Field(description="The largest |1 + step * eigenvalue|.")
    verdict: Verdict = Field(description="`stable` when the spectral radius is under 1.")
    max_stable_step: float | None = Field(description="The map is stable at any smaller step; null if at none.")


class EquilibriumPoint(Output):
    """A state that does not change."""

    kind: EquilibriumKind = Field(description="`unclassified` where the model does not list its `infected` states.")
    state: dict[str, float] = Field(description="The value of each state.")
    verdict: Verdict = Field(
        description="Whether small departures die away. Totals that the model conserves are held fixed."
    )


class Equilibrium(EquilibriumPoint):
    """An equilibrium, with the working behind its verdict."""

    jacobian: list[list[float]] = Field(description="Rows and columns are in the order of `state_order`.")
    eigenvalues: list[Eigenvalue] = Field(description="By falling real part, then rising imaginary part.")
    neutral_directions: int = Field(
        description="How many zero eigenvalues the verdicts leave out: one for each conserved total or running tally."
    )
    characteristic_polynomial: list[float] | None = Field(
        description="Monic, highest power first; null if its coefficients are beyond the range of a float."
    )
    routh_hurwitz: RouthHurwitz = Field(description="The Routh-Hurwitz test.")
    discrete: DiscreteStability = Field(description="The same question for the forward-Euler map.")


class StabilityReport(Output):
    """R0, and the equilibria with their stability. Imported infections are left out."""

    conclusion: Note = Field(description="What the verdicts mean, in one sentence.")
    r0: float | None = Field(
        description="The next-generation matrix's spectral radius. In a host-vector model the host-to-host number is "
        "its square."
    )
    r0_reason: Note | None = Field(description="Why `r0` is null, if it is.")
    r0_elasticity: dict[str, float] = Field(
        description="The percent change in R0 when a parameter rises by one percent; empty without a positive R0."
    )
    equilibria: list[Equilibrium] = Field(
        description="The disease-free point at which R0 is taken, any others, then the endemic ones by falling size."
    )
    state_order: list[str] = Field(description="The order of the Jacobians' rows and columns.")
    step: float = Field(description="The step of the forward-Euler map.")
    time: float = Field(description="The `t` at which the rates were taken.")
    notes: list[Note] = Field(description="What was assumed, such as a closed population.")

    @property
    def verdict(self) -> Verdict | None:
        """As `Summary.verdict`."""
        return self.equilibria[0].verdict if self.equilibria else None


class ScanPoint(Output):
    """The model at one value of the scanned parameter."""

    value: float = Field(description="The parameter's value.")
    r0: float | None = Field(description="R0, where there is one.")
    equilibria: list[EquilibriumPoint] = Field(description="The equilibria.")


class Scan(Output):
    """R0 and the equilibria along one parameter."""

    parameter: str = Field(description="The parameter.")
    current: float = Field(description="Its value in the request.")
    points: list[ScanPoint] = Field(description="By rising value.")
    threshold: float | None = Field(
        description="The value nearest to the current one at which R0 = 1, in the range or beyond it; null if none."
    )
    endemic_limit: float | None = Field(
        description="Where an endemic state outlasts R0 = 1 (a backward bifurcation): the value at which it ends."
    )
    conclusion: Note = Field(description="How far the parameter must move, in one sentence.")


class Cycle(Output):
    """The disease-free cycle, and what becomes of a few infections in it."""

    period: float = Field(description="Its length.")
    start: float = Field(description="The `t` at which it begins.")
    state: dict[str, float] = Field(description="The states then, before any event.")
    growth_rate: float = Field(description="The logarithm of the largest Floquet multiplier, over the period.")
    multipliers: list[float | None] = Field(
        description="The sizes of the infected states' Floquet multipliers, falling: the largest is the factor by "
        "which a few infections grow in one cycle. Null is beyond the range of a float."
    )
    verdict: Verdict = Field(description="`stable` when the largest is under 1.")


class StabilityResult(StabilityReport, JobResult):
    """R0, and the equilibria with their stability."""

    kind: Literal["stability"] = Field(default="stability", description="The kind of job.")
    scan: Scan | None = Field(description="The scan, if one was asked for.")
    cycle: Cycle | None = Field(default=None, description="With `period`, in place of the equilibria.")

    @property
    def verdict(self) -> Verdict | None:
        return self.cycle.verdict if self.cycle else super().verdict

    def summary(self) -> Summary:
        sentences = [self.conclusion, *([self.scan.conclusion] if self.scan else [])]
        return Summary(text=" ".join(each.message for each in sentences), r0=self.r0, verdict=self.verdict)
