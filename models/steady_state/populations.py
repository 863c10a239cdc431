"""Which states are one population, and what that population looks like before any infection."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from models.engine.jit import Floats
from models.language.expression import TIME, evaluate
from models.steady_state.system import System


@dataclass(frozen=True)
class Population:
    """States that flows join, such as people or mosquitoes, by their index."""

    members: list[int]
    susceptible: list[int]
    """Those who have never been infected, and can be."""
    affected: list[int]
    """The infected, and those who have been."""


def populations(system: System) -> list[Population]:
    model = system.model
    moves = [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]
    onward: dict[str, list[str]] = {state: [] for state in model.states}
    joined: dict[str, list[str]] = {state: [] for state in model.states}
    for source, target in moves:
        onward[source].append(target)
        joined[source].append(target)
        joined[target].append(source)
    infected = set(model.infected)
    at_risk = {source for source, target in moves if source not in infected and target in infected}
    after_infection = _reached(infected, onward)

    def indices(states: set[str]) -> list[int]:
        return [index for index, state in enumerate(model.states) if state in states]

    found, placed = [], set[str]()
    for state in model.states:
        if state not in placed:
            members = _reached([state], joined)
            placed |= members
            # Where immunity wanes or fails, the flows alone do not tell the susceptible from the recovered.
            susceptible = (members & at_risk) - after_infection | _most_at_risk(system, members & at_risk)
            affected = members & (after_infection if susceptible else infected) - susceptible
            found.append(Population(indices(members), indices(susceptible), indices(affected)))
    return found


def _reached(first: Iterable[str], neighbours: Mapping[str, list[str]]) -> set[str]:
    reached, pending = set(), list(first)
    while pending:
        if (state := pending.pop()) not in reached:
            reached.add(state)
            pending += neighbours[state]
    return reached


def _most_at_risk(system: System, states: set[str]) -> set[str]:
    if len(states) <= 1:
        return states
    model = system.model
    flows = [flow for flow in model.flows if flow.source in states and flow.target in model.infected]
    values = system.values | dict.fromkeys(model.states, 1.0) | {TIME: system.time}
    risk = dict.fromkeys(sorted(states, key=lambda state: (-system.values[state], state)), 0.0)
    for flow, rate in zip(flows, evaluate((flow.rate for flow in flows), values), strict=True):
        risk[str(flow.source)] += rate
    return {max(risk, key=risk.__getitem__)}


def before_infection(groups: list[Population], starts: Floats) -> Floats:
    """The starts, one in each row, with everyone who is or has been infected made susceptible again."""
    states = starts.copy()
    for group in groups:
        states[:, group.affected] = 0.0
        if group.susceptible:
            weights = np.maximum(starts[:, group.susceptible], 1e-300)
            returned = starts[:, group.affected].sum(axis=1, keepdims=True)
            states[:, group.susceptible] += returned * (weights / weights.sum(axis=1, keepdims=True))
    return states


def sizes(groups: list[Population], state: Floats) -> Floats:
    """For each state, the size of its population."""
    totals = np.empty(len(state))
    for group in groups:
        totals[group.members] = np.abs(state[group.members]).sum()
    return totals
