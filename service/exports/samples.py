"""Joint draws of the nowcast and the forecast, as they are exported."""

from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import Field

from models.errors import require_known
from models.schema.reports import Samples
from models.validation import Output
from service.exports.batch_table import place_code
from service.exports.spreadsheet import Cell
from store.jobs import Job

COLUMNS = ("place", "code", "of", "draw", "time", "value", "job")


class PlaceSamples(Samples):
    """The draws of one series in one job. Those of different jobs are independent."""

    job: str = Field(description="The job's id.")
    place: str | None = Field(description="The place, if the observations came from a dataset.")
    code: str | None = Field(description="Its code or id in the file.")
    of: str = Field(description="The series.")


class SampleSet(Output):
    """The draws of a job or a batch."""

    samples: list[PlaceSamples] = Field(description="One for each series of each job that has draws.")


def samples_in(job: Job, result: dict[str, Any], of: str | None) -> Iterator[PlaceSamples]:
    if by_series := result.get("samples"):
        require_known("of", [of] if of else [], by_series, "a series that has draws")
        for series in [of] if of else by_series:
            yield PlaceSamples(**by_series[series], job=job.id, place=job.place, code=place_code(job), of=series)


def csv_rows(samples: Iterable[PlaceSamples]) -> Iterator[list[Cell]]:
    for each in samples:
        for draw, values in enumerate(each.values):
            for time, value in zip(each.times, values, strict=True):
                yield [each.place, each.code, each.of, draw, time, value, each.job]
