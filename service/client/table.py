"""From a table of counts and the command's options to a request, or to a monitor's run."""

import json
from dataclasses import dataclass

import click

from service.client.connection import Connection, Document
from service.client.monitor import find_monitor, send_file
from service.client.summary import print_reading


@dataclass(frozen=True)
class Choices:
    """What to do with a data file."""

    model: str | None
    place: tuple[str, ...]
    level: str | None
    horizon: int | None
    population: float | None
    as_of: str | None
    incomplete: int | None
    completeness: list[float] | None
    alert: str | None
    threshold: float | None
    covariate: tuple[str, ...]
    no_pool: bool
    season: bool
    seed: int | None
    label: list[tuple[str, str]]
    hint: list[tuple[str, str]]
    monitor: str | None
    no_run: bool
    misfit: str | None

    @property
    def request(self) -> Document:
        """Only what was given, so that it can be compared with a monitor's settings."""
        alert = None if self.alert is None else {"method": self.alert}
        return _given(
            model=self.model,
            population=self.population,
            seed=self.seed,
            forecast=_given(horizon=self.horizon, season=self.season or None),
            alert=alert if self.threshold is None else {"method": "fixed", "count": self.threshold},
            covariates=list(self.covariate),
        )

    @property
    def batch(self) -> Document:
        """The settings that a batch and a monitor share."""
        pool = False if self.no_pool else None
        return _given(places=list(self.place), level=self.level, labels=dict(self.label), pool=pool)

    @property
    def shares(self) -> list[float | None]:
        return [*self.completeness] if self.completeness else [None] * (self.incomplete or 0)


def to_monitor(connection: Connection, content: bytes, name: str, monitor: str, choices: Choices) -> Document:
    """The run or, if none was asked for, the upload."""
    hints = {key: [value for each, value in choices.hint if each == key] for key, _ in choices.hint if key != "year"}
    settings = choices.batch | _given(completeness=choices.shares)
    settings["request"] = choices.request
    settings["hints"] = {key: values if len(values) > 1 else values[0] for key, values in hints.items()}
    query = _given(filename=name, as_of=choices.as_of, misfit=choices.misfit, run="false" if choices.no_run else None)
    return send_file(connection, find_monitor(connection, monitor, settings), content, [*query.items(), *choices.hint])


def as_request(connection: Connection, content: bytes, name: str, choices: Choices) -> bytes:
    """Upload the table, and give the job or the batch that runs it."""
    query = ("filename", name), *choices.hint
    dataset = connection.call("POST", "/v1/datasets", content=content, params=query).json()
    print_reading(dataset)
    observations = _given(dataset=dataset["id"], as_of=choices.as_of, completeness=choices.shares)
    request = {"observations": observations, "forecast": {}} | choices.request
    places = choices.place or [place["name"] for place in dataset["places"] if not place["has_parts"]]
    if len(places) == 1 and not choices.level:
        observations["place"] = places[0]
        return json.dumps(request | {"labels": dict(choices.label)}).encode()
    if choices.population is not None:
        raise click.UsageError(
            "--population is that of one place. Choose one with --place, or add a column to the file."
        )
    return json.dumps({"request": request} | choices.batch).encode()


def _given(**values: object) -> Document:
    return {name: value for name, value in values.items() if value not in (None, "", [], {})}
