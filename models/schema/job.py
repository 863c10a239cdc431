"""What every kind of job has in its request and in its result."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, field_validator

from models.catalogue import built_in
from models.errors import InvalidRequest
from models.language.definition import ModelDefinition
from models.language.model import Model
from models.language.resolve import resolve, with_free_parameters, with_held
from models.language.schedule import Course, Schedule
from models.limits import UNLIMITED, Limits
from models.schema.alert import Alert, Level
from models.schema.severity import Severity, severity_of
from models.schema.timed import Event, Events, Inputs, check_outcomes, courses_of, occurrences_of, slack_of, with_events
from models.timeline import Timeline, numbered
from models.validation import NUMBER, OBJECT, TEXT, Input, Name, Output, Text, by_shape

Moment = Annotated[Annotated[float, NUMBER] | Annotated[Name, TEXT], by_shape("a number or a calendar period")]
LabelValue = Annotated[Text, StringConstraints(max_length=200)]
Verdict = Literal["stable", "unstable", "marginal"]
Trend = Literal["growing", "shrinking", "unclear"]

# Derivative evaluations that the automatic integrator typically spends on one interval.
_AUTOMATIC_EVALUATIONS = 50


class Integrator(Input):
    """How the equations are solved between two times."""

    method: Literal["auto", "euler", "rk4"] = Field(
        default="auto", description="`auto` controls its own error, on stiff models too. The others take a fixed step."
    )
    step: float | None = Field(
        default=None,
        gt=0,
        description="For `euler` and `rk4`: an interval is cut into `ceil(length / step)` equal steps.",
    )

    def check(self) -> None:
        if self.method == "auto" and self.step is not None:
            fix = "Remove it, or set the method to `rk4` or `euler`."
            raise InvalidRequest.at("integrator.step", "The automatic integrator chooses its own steps.", fix)
        if self.method != "auto" and self.step is None:
            fix = "Give one in the model's time unit, or use the method `auto`."
            raise InvalidRequest.at("integrator.step", f"{self.method} needs a step.", fix)

    def evaluations(self, lengths: Iterable[float], stops: int = 0) -> float:
        """About how often the derivatives are evaluated over these intervals, for the limit on work."""
        lengths = [*lengths, *[0.0] * stops]
        if self.step is None:
            return sum(_AUTOMATIC_EVALUATIONS for _ in lengths)
        return (4 if self.method == "rk4" else 1) * sum(float(length) / self.step + 1 for length in lengths)


class Webhook(Input):
    """Where to announce the end of the job."""

    url: Text = Field(description="An HTTP or HTTPS address, on a host that the operator has allowed.")


class JobRequest(Input):
    """The fields of every job."""

    kind: str = Field(description="The kind of job.")
    model: Annotated[
        Annotated[Name, TEXT] | Annotated[ModelDefinition, OBJECT], by_shape("a catalogue name or a model definition")
    ] = Field(description="A name from the catalogue, or a definition.")
    parameters: dict[Name, float] = Field(default_factory=dict, description="Values to use for the model's parameters.")
    initial_state: dict[Name, float] = Field(default_factory=dict, description="Values to start the states from.")
    inputs: Inputs = Field(default_factory=dict, description="Parameters whose values over time are data.")
    events: Events = Field(default_factory=list, description="Instant changes of states, such as drug rounds.")
    integrator: Integrator = Field(default_factory=Integrator, description="How the equations are solved.")
    seed: int | None = Field(
        default=None,
        ge=0,
        lt=2**63,
        description="Fixes the random draws. Without it, automatic mode derives one from the counts, and other jobs "
        "draw one. The result records it.",
    )
    labels: dict[Name, LabelValue] = Field(
        default_factory=dict, max_length=32, description="Your own tags, such as the district, to find the job by."
    )
    webhook: (
        Annotated[Annotated[Text, TEXT] | Annotated[Webhook, OBJECT], by_shape("an address, or an object with a url")]
        | None
    ) = Field(default=None, description="An address to call when the job ends.")

    @property
    def definition(self) -> ModelDefinition:
        return built_in(self.model) if isinstance(self.model, str) else self.model

    def build_model(self, limits: Limits = UNLIMITED) -> Model:
        """The model with this request's overrides, inputs and events."""
        return self._scheduled(self.definition, self.parameters, limits)

    def clock(self, model: Model, limits: Limits = UNLIMITED) -> Timeline:
        """On which inputs and events are placed. It reaches to the end of the job."""
        return numbered(self.end, model.definition.time_unit)

    @property
    def end(self) -> float:
        """The last time, in a job without observations."""
        return 0.0

    def _scheduled(
        self,
        definition: ModelDefinition,
        parameters: Mapping[str, float],
        limits: Limits,
        later_inputs: Collection[str] = (),
        later_events: Mapping[str, Event] | None = None,
    ) -> Model:
        """The `later` ones are those of scenarios, for which the model must have room."""
        events = {f"events[{index}]": event for index, event in enumerate(self.events)} | dict(later_events or {})
        if events or definition.events:
            definition = with_events(definition, events)
        model = resolve(definition, parameters, self.initial_state, limits)
        if not (events or self.inputs or later_inputs):
            return model
        clock = self.clock(model, limits)
        courses = {name: Course() for name in sorted(later_inputs) if name in model.parameters}
        courses |= courses_of(self.inputs, model, clock, limits)
        occurrences = occurrences_of(self.events, self.definition.events, clock, limits)
        schedule = Schedule(courses, occurrences, slack_of(clock), clock.periods is not None)
        return replace(with_free_parameters(with_held(model, courses), courses), schedule=schedule)

    def check(self, limits: Limits) -> None:
        """Raise `InvalidRequest` for whatever the types alone cannot catch. Each kind adds its own checks."""
        if self.definition.events:
            resolve(self.definition, self.parameters, self.initial_state, limits)
        model = self.build_model(limits)
        check_outcomes(model, model.schedule)
        self.integrator.check()


class Note(Output):
    """A warning or a finding, in plain words."""

    code: str = Field(description="A stable name, for programs and translations.")
    message: str = Field(description="The sentence, in English.")
    values: dict[str, float | str | None] = Field(
        default_factory=dict, description="The names and numbers in the sentence, to say it in another language."
    )
    severity: Severity | None = Field(
        default=None,
        exclude_if=lambda value: value is None,
        description="Of a result's warning: `caution` if it could change a decision, and otherwise `info`.",
    )


class Provenance(Output):
    """What is needed to get the same numbers again."""

    version: str = Field(description="The version of epikal.")
    seed: int = Field(description="The seed of the random draws.")
    request: dict[str, Any] = Field(description="The request with every default filled in, ready to post again.")
    model: dict[str, Any] = Field(description="The model's definition, as it stood when the job ran.")


class Timings(Output):
    """Where the time went, in seconds."""

    compile_seconds: float = Field(description="Compiling the model; 0 when the worker had met it before.")
    filter_seconds: float | None = Field(default=None, description="One forward pass, with means and deviations.")
    compute_seconds: float = Field(description="The whole job.")


class NextPeriod(Output):
    """The first step of a forecast."""

    time: float | str = Field(description="The period.")
    median: float = Field(description="The median count.")
    lower: float = Field(description="The lower end of the 95% interval.")
    upper: float = Field(description="The upper end of the 95% interval.")


class Summary(Output):
    """The few figures of a result that listings show and filter by. Those that do not apply are null."""

    text: str | None = Field(default=None, description="The answer, in plain words.")
    level: Level | None = Field(default=None, description="The first series' alert level.")
    mape: float | None = Field(default=None, description="One-step MAPE of the first series, in percent.")
    rmse: float | None = Field(default=None, description="One-step RMSE of the first series.")
    log_likelihood: float | None = Field(default=None, description="Sum of the one-step predictive log densities.")
    r0: float | None = Field(default=None, description="The basic reproduction number.")
    verdict: Verdict | None = Field(
        default=None, description="Stability of the disease-free point or, if there is none, of the first equilibrium."
    )
    rt: float | None = Field(default=None, description="The latest Rt.")
    rt_lower: float | None = Field(default=None, description="The lower end of its 95% interval.")
    rt_upper: float | None = Field(default=None, description="The upper end of its 95% interval.")
    probability_above_one: float | None = Field(default=None, description="The chance that the latest Rt is above 1.")
    trend: Trend | None = Field(default=None, description="Whether transmission is growing.")
    forecast: NextPeriod | None = Field(default=None, description="The first series' forecast for the next period.")
    alert: Alert | None = Field(default=None, description="The first series' alert, for a few periods around now.")
    warnings: list[str] = Field(default_factory=list, description="The codes of the result's warnings.")


class JobResult(Output):
    """The fields of every result."""

    kind: str = Field(description="The kind of job.")
    warnings: list[Note] = Field(description="What to know before trusting the numbers.")
    provenance: Provenance = Field(description="What is needed to get the same numbers again.")
    timings: Timings = Field(description="Where the time went.")

    @field_validator("warnings")
    @classmethod
    def _graded(cls, warnings: list[Note]) -> list[Note]:
        return [note.model_copy(update={"severity": note.severity or severity_of(note.code)}) for note in warnings]

    def summary(self) -> Summary:
        """The figures to store for queries. The runner adds the warnings."""
        return Summary()
