"""Epidemics with known parameters, simulated person by person with none of epikal's code, and reported with noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

_STEPS_A_DAY = 8
_SIZE = 50
"""Of the negative binomial: a coefficient of variation of 14%, on top of Poisson noise."""


@dataclass(frozen=True)
class Trial:
    request: dict
    parameters: dict[str, float]
    """The true values; for one that varies, its mean in the last period."""
    rt: np.ndarray


def epidemic(
    random: np.random.Generator, start: dict[str, int], moves: Callable[[dict[str, int], int], list], days: int
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each state at the end of each day, and the daily count of the first move. A move is (from, to, rate per head)."""
    now, history, counted = dict(start), [], np.zeros(days)
    for day in range(days):
        for _ in range(_STEPS_A_DAY):
            # Rates are taken half a step on, which leaves the steps no bias to speak of.
            ahead = dict(now)
            for source, target, rate in moves(now, day):
                ahead[source] -= now[source] * rate / _STEPS_A_DAY / 2
                ahead[target] += now[source] * rate / _STEPS_A_DAY / 2
            for index, (source, target, rate) in enumerate(moves(ahead, day)):
                moved = min(now[source], random.poisson(max(0.0, ahead[source] * rate / _STEPS_A_DAY)))
                now[source], now[target] = now[source] - moved, now[target] + moved
                counted[day] += moved * (index == 0)
        history.append(dict(now))
    return {state: np.array([each[state] for each in history]) for state in start}, counted


def reported(random: np.random.Generator, means: np.ndarray) -> list[float]:
    return random.negative_binomial(_SIZE, _SIZE / (_SIZE + means)).astype(float).tolist()


def around(random: np.random.Generator, typical: float, sd: float) -> float:
    return typical * math.exp(sd * random.standard_normal())


def dated(values: list[float], days_apart: int) -> dict:
    times = [(date(2021, 1, 4) + timedelta(days=days_apart * index)).isoformat() for index in range(len(values))]
    return {"times": times, "series": [{"of": "cases", "values": values}]}


def _own_sir(population: int, beta: float, gamma: float) -> dict:
    return {
        "states": {"S": population - 10, "I": 10, "R": 0},
        "parameters": {"beta": beta, "gamma": gamma},
        "infected": ["I"],
        "flows": [
            {"name": "cases", "from": "S", "to": "I", "rate": "beta * S * I / (S + I + R)", "infection": True},
            {"from": "I", "to": "R", "rate": "gamma * I"},
        ],
    }


def _outbreak(random: np.random.Generator, population: int, beta: float, gamma: float, days: int) -> tuple:
    def moves(now: dict[str, int], _: int) -> list:
        return [("S", "I", beta * now["I"] / population), ("I", "R", gamma)]

    states, cases = epidemic(random, {"S": population - 10, "I": 10, "R": 0}, moves, days)
    return states, cases, beta / gamma * states["S"] / population


def school(random: np.random.Generator) -> Trial:
    """A user's SIR model; 20 days of the number ill, among 1,000"""
    beta, gamma = around(random, 1.3, 0.2), around(random, 0.4, 0.2)
    states, _, rt = _outbreak(random, 1_000, beta, gamma, 20)
    observations = {"times": list(range(1, 21)), "series": [{"of": "I", "values": reported(random, states["I"])}]}
    request = {"model": _own_sir(1_000, 1.0, 0.5), "observations": observations, "estimate": {"beta": {}, "gamma": {}}}
    return Trial(request, {"beta": beta, "gamma": gamma}, rt)


def town(random: np.random.Generator) -> Trial:
    """A user's SIR model; 90 days of partly reported cases, among 100,000"""
    beta, gamma, share = around(random, 0.45, 0.15), around(random, 0.2, 0.15), random.uniform(0.2, 0.9)
    _, cases, rt = _outbreak(random, 100_000, beta, gamma, 90)
    observations = dated(reported(random, share * cases), 1)
    request = {
        "model": _own_sir(100_000, 0.5, 0.25),
        "observations": observations,
        "estimate": {"beta": {}, "gamma": {}},
    }
    return Trial(request, {"beta": beta, "gamma": gamma, "cases_reporting": share}, rt)


def _wandering(random: np.random.Generator, days: int, season: float, sd: float) -> np.ndarray:
    """A daily factor: a yearly wave, and a deviation that decays in a month."""
    kept, deviation = math.exp(-1 / 30), [sd * random.standard_normal()]
    for shock in sd * math.sqrt(1 - kept**2) * random.standard_normal(days - 1):
        deviation.append(kept * deviation[-1] + shock)
    return np.exp(season * np.cos(math.tau * (np.arange(days) / 365.25 + random.random())) + deviation)


def _seirs(random: np.random.Generator, model: str, beta: np.ndarray, rates: tuple, share: float, period: int) -> Trial:
    population, (sigma, gamma, omega, imports, immune) = 2_000_000, rates

    def moves(now: dict[str, int], day: int) -> list:
        force = beta[day] * now["I"] / population + imports
        return [("E", "I", sigma), ("S", "E", force), ("I", "R", gamma), ("R", "S", omega)]

    start = {"S": round(population * (1 - immune)) - 1_000, "E": 400, "I": 600, "R": round(population * immune)}
    states, cases = epidemic(random, start, moves, len(beta))
    means, average = share * cases.reshape(-1, period).sum(axis=1), beta.reshape(-1, period).mean(axis=1)
    request = {"model": model, "population": population, "observations": dated(reported(random, means), period)}
    rt = average / gamma * states["S"][period - 1 :: period] / population
    return Trial(request, {"beta": average[-1], "reporting": share}, rt)


def influenza(random: np.random.Generator) -> Trial:
    """`influenza`; three years of weekly cases, with seasonal and wandering transmission"""
    beta = around(random, 0.5, 0.1) * _wandering(random, 7 * 156, 0.2, 0.1)
    rates = 1 / 2, 1 / 3, 1 / 730, around(random, 1e-6, 0.7), random.uniform(0.2, 0.4)
    return _seirs(random, "influenza", beta, rates, around(random, 0.04, 0.5), 7)


def lockdown(random: np.random.Generator) -> Trial:
    """`covid19`; 120 daily counts, with a sudden lockdown that the model does not expect"""
    beta = around(random, 0.34, 0.1) * np.where(np.arange(120) < random.integers(40, 80), 1.0, 0.55)
    rates = 1 / 3, 1 / 5, 1 / 270, around(random, 1e-6, 0.7), random.uniform(0.05, 0.3)
    return _seirs(random, "covid19", beta, rates, around(random, 0.1, 0.5), 1)


def dengue(random: np.random.Generator) -> Trial:
    """`dengue`; four years of weekly cases, with seasonal and wandering biting"""
    people, share, imports = 1_000_000, around(random, 0.05, 0.5), around(random, 1e-6, 0.7)
    biting = around(random, 0.33, 0.05) * _wandering(random, 7 * 208, 0.15, 0.1)

    def moves(now: dict[str, int], day: int) -> list:
        force, bitten = (biting[day] * 0.5 * now[state] / people for state in ("Iv", "Ih"))
        human = [("Eh", "Ih", 1 / 6), ("Sh", "Eh", force + imports), ("Ih", "Rh", 1 / 5), ("Rh", "Sh", 1 / 3650)]
        return [*human, ("Sv", "Ev", bitten), ("Ev", "Iv", 0.1), ("Ev", "Sv", 0.1), ("Iv", "Sv", 0.1)]

    immune = round(people * random.uniform(0.1, 0.3))
    start = {
        "Sh": people - immune - 220,
        "Eh": 120,
        "Ih": 100,
        "Rh": immune,
        "Sv": 2 * people - 320,
        "Ev": 160,
        "Iv": 160,
    }
    states, cases = epidemic(random, start, moves, len(biting))
    average, means = biting.reshape(-1, 7).mean(axis=1), share * cases.reshape(-1, 7).sum(axis=1)
    to_people, to_mosquitoes = 0.5 * 0.5 / 0.1 * states["Sh"] / people, 0.5 * 5 * states["Sv"] / people
    request = {"model": "dengue", "population": people, "observations": dated(reported(random, means), 7)}
    rt = average * np.sqrt(to_people * to_mosquitoes)[6::7]
    return Trial(request, {"biting": average[-1], "reporting": share}, rt)


DESIGNS = [school, town, influenza, lockdown, dengue]
