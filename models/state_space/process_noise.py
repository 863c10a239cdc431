"""How uncertain each state is at the start, and how much noise it takes in a step."""

from collections.abc import Mapping

from models.language.definition import YEAR
from models.language.expression import ONE, ZERO, Expression, number, substitute
from models.observations.counts import Counts
from models.state_space.components import DAYS, LENGTH, Components, Entry
from models.state_space.coordinates import StateCoordinates, coordinate_of
from models.state_space.measurement import Measurement
from models.tuning import GIVEN_START_SD, ROUGH_START_SD, STATE_NOISE, UNKNOWN_START_SD

# Below this size a model counts shares of a population, and not people.
_FEWEST_INDIVIDUALS = 20.0


def add_states(
    components: Components,
    states: StateCoordinates,
    quantities: Mapping[str, Expression],
    counts: Counts,
    given: frozenset[str],
) -> None:
    """`quantities` are the states and varying parameters, from the vector."""
    model = states.model
    noise = components.setting(
        "states.noise", STATE_NOISE._replace(typical=model.definition.state_noise or STATE_NOISE.typical)
    )
    # Per day for an epidemic; other systems may run on any clock, so theirs is per step.
    shock = noise * noise * DAYS / components.constant("states.days", 1.0 if states.infected else counts.step_days)
    counts_people = max(model.initial_state.values()) >= _FEWEST_INDIVIDUALS
    drift = number(model.definition.state_drift**2 / YEAR) * DAYS
    for state in states.carried:
        name, size = (
            coordinate_of(state),
            components.constant(f"{coordinate_of(state)}.size", _size(states, state, counts)),
        )
        sd = size * number(GIVEN_START_SD if state in given else _start_sd(states, state, counts))
        if state in states.infected:
            variance = shock if state == states.infected[0] else ZERO
        else:
            variance = size * size * shock if states.is_signed(state) or not states.infected else drift
        if counts_people and state not in states.infected[1:] and not states.is_signed(state):
            [chance] = substitute([states.chance_variance(state) * LENGTH], quantities)
            variance += chance / (ONE + chance)
        components.entries[name] = Entry(states.encode[name], states.encode[name], sd, variance)
    components.rows |= states.decode


def _start_sd(states: StateCoordinates, state: str, counts: Counts) -> float:
    """A population's size is usually known, its make-up roughly, and the number infected hardly at all."""
    start = states.model.initial_state
    if state in states.infected[:1] or state in counts.names or states.is_signed(state):
        return UNKNOWN_START_SD
    if state in states.infected or any(state in group for group in states.groups.values()):
        return ROUGH_START_SD
    return GIVEN_START_SD if states.infected or start[state] == max(start.values()) else UNKNOWN_START_SD


def _size(states: StateCoordinates, state: str, counts: Counts) -> float:
    """The natural unit of a state's coordinate."""
    if not states.is_signed(state):
        return 1.0
    series = counts.usable[counts.names.index(state) if state in counts.names else 0]
    return max(
        abs(states.model.initial_state[state]), Measurement.of(state, series, is_flow=False, is_signed=True).unit
    )
