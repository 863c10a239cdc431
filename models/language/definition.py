"""A model as it is written down: posted in a request, or kept in the catalogue."""

from typing import Annotated, Literal

from pydantic import Field

from models.validation import FLAG, NUMBER, OBJECT, TEXT, Formula, Input, Name, Text, by_shape

TimeUnit = Literal["day", "week", "month", "year"]
YEAR = 365.25
DAYS_PER_UNIT: dict[TimeUnit, float] = {"day": 1.0, "week": 7.0, "month": YEAR / 12, "year": YEAR}

Value = Annotated[Annotated[float, NUMBER] | Annotated[Formula, TEXT], by_shape("a number or an expression")]


class Quantity(Input):
    """A state or a parameter, with what is known about it."""

    value: Value = Field(description="A number, or an expression in the parameters. For a state, its initial value.")
    description: Text | None = Field(default=None, description="What it means, and where the value comes from.")
    unit: Name | None = Field(default=None, description="Its unit, for display.")
    min: float | None = Field(default=None, description="The lowest value that makes sense.")
    max: float | None = Field(default=None, description="The highest value that makes sense.")
    held: bool | None = Field(
        default=None,
        description="For a parameter that is an expression: it keeps its first value when an input or a scenario "
        "changes what it is made of.",
    )


QuantityOrValue = Annotated[
    Annotated[float, NUMBER] | Annotated[Formula, TEXT] | Annotated[Quantity, OBJECT],
    by_shape("a number, an expression, or an object with a value"),
]


class FlowDefinition(Input):
    """Movement from one state to another."""

    name: Name | None = Field(
        default=None, description="Lets the flow be observed as counts. Flows that share a name are counted together."
    )
    source: Name | None = Field(default=None, alias="from", description="The state it leaves; none for a birth.")
    target: Name | None = Field(default=None, alias="to", description="The state it enters; none for a death.")
    rate: Value = Field(description="The amount that moves per unit of time, such as `beta * S * I / N`.")
    infection: bool = Field(default=False, description="Whether it makes new infections, for R0 and Rt.")
    imported: bool = Field(
        default=False, description="Whether it brings infection from outside. R0, Rt and equilibria leave it out."
    )
    description: Text | None = Field(default=None, description="What it means.")


class EventDefinition(Input):
    """An instant change of states. A request gives its times."""

    set: dict[Name, Value] = Field(min_length=1, description="Each state's new value, all from the old ones.")
    description: Text | None = Field(default=None, description="What it means.")


class Target(Input):
    """A level that a programme of rounds aims to get under."""

    of: Name = Field(description="The state or derived quantity, which is a share.")
    below: float = Field(gt=0, description="The threshold.")
    event: Name = Field(description="The model's event that is a round.")
    coverage: Name = Field(description="The parameter that holds a round's coverage, as a share.")
    confirmed_by: Name | None = Field(default=None, description="The survey that decides whether treatment may stop.")


class Prior(Input):
    """What is believed before seeing the data. Give `lower` and `upper`, or `mean` and `sd`."""

    lower: float | None = Field(default=None, description="The lower end of the range that is 95% likely.")
    upper: float | None = Field(default=None, description="The upper end of that range.")
    mean: float | None = Field(default=None, description="The expected value; by default the parameter's value.")
    sd: float | None = Field(default=None, gt=0, description="The standard deviation, in the parameter's unit.")


class Variation(Input):
    """How a parameter typically moves, on the log scale. The data refine each figure, and 0 turns its term off."""

    season: float = Field(default=0.1, ge=0, le=10, description="The size of the yearly cycle.")
    deviation: float = Field(default=0.2, ge=0, le=10, description="The size of passing deviations.")
    memory_days: float = Field(default=30, ge=0.01, le=1e6, description="How long a deviation takes to decay.")
    drift: float = Field(default=0.03, ge=0, le=10, description="How far the level wanders in a year.")
    feedback: float = Field(
        default=0,
        ge=0,
        le=0.4,
        description="How much it falls as reports rise, as when people and programmes respond: it is proportional "
        "to the first series to the power of minus this.",
    )


class EstimatedParameter(Input):
    """A parameter to learn from the data. The fields apply in automatic mode."""

    prior: Prior | None = Field(default=None, description="By default, within a factor of about 4 of its value.")
    min: float | None = Field(default=None, description="The lowest value to allow; by default the model's, or 0.")
    max: float | None = Field(default=None, description="The highest value to allow; by default the model's.")
    varying: (
        Annotated[Annotated[bool, FLAG] | Annotated[Variation, OBJECT], by_shape("true, false, or an object")] | None
    ) = Field(
        default=None,
        description="Whether it changes over time, with a level, a yearly season and a deviation. By default it does "
        "only if the model's own `estimate` says so.",
    )


class Population(Input):
    """How a model is sized to a place."""

    parameter: Name = Field(description="The parameter that a request's `population` sets.")
    incidence: Name | None = Field(
        default=None,
        description="The parameter that holds the usual reported `cases` per person and year. Automatic mode sets it "
        "from the counts or, given no population, assumes the population that would have this incidence.",
    )


class ModelDefinition(Input):
    """A compartment model, or any system of ordinary differential equations."""

    name: Name = Field(default="custom", description="What the model is called in results and listings.")
    title: Text | None = Field(default=None, description="A short name for people.")
    description: Text | None = Field(default=None, description="What it models, and its assumptions.")
    credit: Text | None = Field(default=None, description="Who made it, and where it was published.")
    time_unit: TimeUnit = Field(default="day", description="The unit of `t` and of every rate.")
    states: dict[Name, QuantityOrValue] = Field(min_length=1, description="Each state, with its initial value.")
    parameters: dict[Name, QuantityOrValue] = Field(default_factory=dict, description="Each parameter, with its value.")
    derived: dict[Name, Formula] = Field(
        default_factory=dict, description="Named expressions, which rates can use and results report."
    )
    infected: list[Name] = Field(default_factory=list, description="The states that carry infection, for R0 and Rt.")
    flows: list[FlowDefinition] = Field(default_factory=list, description="The movements between states.")
    equations: dict[Name, Value] = Field(
        default_factory=dict, description="Terms added to a state's derivative. Such a state may be negative."
    )
    events: dict[Name, EventDefinition] = Field(
        default_factory=dict, description="Instant changes, such as a drug round, by name."
    )
    target: Target | None = Field(
        default=None, description="With it, an automatic estimate says how many more rounds it takes to get there."
    )
    population: Population | None = Field(default=None, description="How the model is sized to a place.")
    reporting: dict[Name, Value] = Field(
        default_factory=dict,
        description="For automatic mode: the reported share of each named flow, as a number or a parameter. For a "
        "counted flow that is not listed, the share is learned as `<flow>_reporting`.",
    )
    estimate: dict[Name, EstimatedParameter] = Field(
        default_factory=dict,
        description="What automatic mode learns unasked. A request can add to it, or fix a constant by its value.",
    )
    state_drift: float = Field(
        default=0,
        ge=0,
        le=10,
        description="For automatic mode: how far the uninfected states wander in a year, on the log scale, as immunity "
        "does when strains change.",
    )
    state_noise: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="For automatic mode: the typical daily shock to the logarithm of the number infected; by default "
        "0.03, which suits a fast epidemic.",
    )
    known_start: bool = Field(
        default=False,
        description="For automatic mode: the initial values hold, and are not scaled to the first observation.",
    )

    def quantity(self, name: str) -> Quantity:
        """A state or parameter in its long form."""
        written = self.states[name] if name in self.states else self.parameters[name]
        return written if isinstance(written, Quantity) else Quantity(value=written)
