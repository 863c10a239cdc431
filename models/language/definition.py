"""A model as it is written down: posted in a request, or kept in the catalogue."""

from typing import Annotated, Literal

from pydantic import Field

from models.schema.base import NUMBER, OBJECT, TEXT, Formula, Input, Name, Text, by_shape

TimeUnit = Literal["day", "week", "month", "year"]
DAYS_PER_UNIT: dict[TimeUnit, float] = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}

Value = Annotated[Annotated[float, NUMBER] | Annotated[Formula, TEXT], by_shape("a number or an expression")]


class Quantity(Input):
    """A state or a parameter, with what is known about it."""

    value: Value = Field(description="A number, or an expression in the parameters. For a state, its initial value.")
    description: Text | None = Field(default=None, description="What it means, and where the value comes from.")
    unit: Name | None = Field(default=None, description="Its unit, for display.")
    min: float | None = Field(default=None, description="The lowest value that makes sense.")
    max: float | None = Field(default=None, description="The highest value that makes sense.")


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

    def quantity(self, name: str) -> Quantity:
        """A state or parameter in its long form."""
        written = self.states[name] if name in self.states else self.parameters[name]
        return written if isinstance(written, Quantity) else Quantity(value=written)
