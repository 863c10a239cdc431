"""Writes a dataset's place into a request that names it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from models.errors import InvalidRequest, quoted
from models.kinds import read_request
from models.language.expression import TIME, evaluate
from models.language.model import Model
from models.language.resolve import resolve
from models.periods import Period, dhis2_id
from models.schema.observations import DatasetReference
from models.tuning import LONGEST_LOAN
from models.validation import validate
from service.tables.observations import written_observations
from service.tables.stored import OpenDataset, gone
from store import datasets
from store.database import Database
from store.datasets import Place
from store.queue import NewJob


def reference_in(document: Any) -> DatasetReference | None:
    observations = document.get("observations") if isinstance(document, dict) else None
    if isinstance(observations, dict) and observations.keys() & {"dataset", "place"}:
        return validate(DatasetReference, observations, "observations")
    return None


def from_place(job: NewJob, dataset_id: str, place: Place) -> NewJob:
    """The job keeps the place's code, for exports that are asked for after the dataset has gone."""
    origin = {"code": place.code, "org_unit": place.org_unit, "is_empty": not place.reported}
    return replace(job, dataset_id=dataset_id, place=place.name, origin=origin)


@dataclass
class Shelf:
    """An organisation's datasets. The jobs of a batch share one, so that each dataset is opened once."""

    database: Database
    organisation: str
    _opened: dict[str, OpenDataset] = field(default_factory=dict)

    def open(self, dataset_id: str) -> OpenDataset:
        if dataset_id not in self._opened:
            if (dataset := datasets.get(self.database, self.organisation, dataset_id)) is None:
                raise gone("observations.dataset")
            self._opened[dataset_id] = OpenDataset(self.database, dataset)
        return self._opened[dataset_id]

    def write_in(self, document: dict[str, Any], reference: DatasetReference) -> tuple[dict[str, Any], Place]:
        """The request with the place's counts and inputs, and with its population unless the request gives one."""
        opened = self.open(reference.dataset)
        place = opened.find(reference.place, "observations.place")
        if not place.reported:
            cause = f"{quoted(place.name)} has no counts in the dataset."
            fix = "Choose another place. If a period without a row had no cases, upload the file with `absent=zero`."
            raise InvalidRequest.at("observations.place", cause, fix)
        reading = opened.reading
        end = opened.times.index(reading.last_reported.isoformat()) + 1
        times, values = opened.times[:end], opened.values(place)[:end]
        model = resolve(read_request(document).definition, {}, {})
        # Only a flow arrives late. Of a level, the latest figure stands.
        arrivals = opened.arrivals(place) if reference.of in model.named_flows or reference.as_of else None
        is_replayed = document.get("kind", "estimate") != "estimate"
        observations = written_observations(times, reading.cadence, values, arrivals, reference, is_replayed)
        if reading.columns.tested and _is_share(reference.of, model):
            tested = opened.column(place, reading.columns.tested, "observations.dataset")[:end]
            observations["series"][0]["tested"] = tested[-len(observations["times"]) :]
        document = _with_inputs(document, opened, place, end)
        if isinstance(names := document.get("covariates"), list):
            first = opened.times.index(observations["times"][0])
            # What lies after a chosen date was not known then.
            last = first + len(observations["times"]) + (0 if reference.as_of else LONGEST_LOAN)
            document = document | {
                "covariates": {name: opened.column(place, name, "covariates")[first:last] for name in names}
            }
        if reading.dhis2_fortnights:
            # Dates alone would not say that the forecast's fortnights begin anew with the year.
            fortnights = (Period.starting(date.fromisoformat(time), "biweekly") for time in observations["times"])
            observations["times"] = list(map(dhis2_id, fortnights))
        people = {"population": place.population} if place.population and document.get("population") is None else {}
        return document | people | {"observations": observations}, place


def _is_share(name: str, model: Model) -> bool:
    """Else the positives of a survey are a plain count, as they are for `cases`."""
    if name in model.derived:
        return bool(0 <= evaluate([model.derived[name]], model.constants | model.initial_state | {TIME: 0.0})[0] <= 1)
    return name in model.states and max(model.initial_state.values()) <= 1


def _with_inputs(document: dict[str, Any], opened: OpenDataset, place: Place, end: int) -> dict[str, Any]:
    """With each input that names a column written out. A scenario takes only the periods from `end` on."""

    def written(owner: dict[str, Any], field: str, first: int) -> dict[str, Any]:
        inputs = dict(owner.get("inputs") or {})
        for name, source in inputs.items():
            if "column" in source:
                at = f"{field}inputs.{name}.column"
                values = opened.column(place, source["column"], at)
                steps = [step for step in range(first, len(values)) if values[step] is not None]
                if not steps:
                    cause = f"It has no numbers for {quoted(place.name)}{' after the last count' * bool(first)}."
                    raise InvalidRequest.at(at, cause, "Fill them in, or give the input's `times` and `values`.")
                path = {"times": [opened.times[step] for step in steps], "values": [values[step] for step in steps]}
                inputs[name] = {key: value for key, value in source.items() if key != "column"} | path
        return owner | {"inputs": inputs} if inputs else owner

    if scenarios := (document.get("forecast") or {}).get("scenarios"):
        scenarios = [written(each, f"forecast.scenarios[{index}].", end) for index, each in enumerate(scenarios)]
        document = document | {"forecast": document["forecast"] | {"scenarios": scenarios}}
    return written(document, "", 0)
